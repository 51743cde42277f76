#include "host/model/examiner.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "host/data/data_set.hpp"
#include "host/model/matching.hpp"
#include "host/model/model_file.hpp"
#include "host/model/new_rows.hpp"
#include "host/model/trained.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::model {
namespace {

using Scores = std::vector<double>;

LabelledRows read_held_out(const DataSet& data, const Preprocessing& preprocessing,
                           const Source& source) {
  if (std::error_code absent; std::filesystem::equivalent(source.file, data.table().file, absent)) {
    throw InputError(
        fmt::format(R"("holdout" is the training file {}; give other rows, or a share such as 0.3)",
                    source.file));
  }
  LabelledRows rows;
  rows.table = read_new_rows(preprocessing, source);
  Labels labels = labels_of(preprocessing.label, rows.table);
  if (!find_column(rows.table, preprocessing.label.column)) {
    throw InputError(fmt::format(
        R"({}: held-out rows need their labels; add the column "{}", or for IDX holdout.labels_file)",
        source.file, preprocessing.label.column));
  }
  if (!labels.unknown.empty()) {
    throw InputError(labels.unknown + "; mend or remove these rows");
  }
  rows.positive = std::move(labels.classes);
  return rows;
}

void require_groups(const Table& table, const Description& description) {
  std::vector<std::string> columns{description.shown ? description.shown->column : ""};
  for (const Requirement& each : description.requirements) {
    columns.push_back(each.by);
  }
  for (const std::string& column : columns) {
    if (!column.empty() && !find_column(table, column)) {
      throw InputError(
          fmt::format(R"({}: the groups need the column "{}"; add it)", table.file, column));
    }
  }
}

/// The scores of the negative rows, ascending, for each group in the order of the outcomes.
std::vector<Scores> negative_scores(const Examiner::Rows& rows, const Scores& scores) {
  std::vector<Scores> by_group;
  for (const Grouping& grouping : rows.groupings) {
    const std::size_t first = by_group.size();
    by_group.resize(first + grouping.groups.names.size());
    for (std::size_t row = 0; row < scores.size(); ++row) {
      if (rows.labels[row] == 0 && grouping.groups.of_row[row] != Grouping::no_group) {
        by_group[first + grouping.groups.of_row[row]].push_back(scores[row]);
      }
    }
  }
  for (Scores& group : by_group) {
    group = rows.ranks.join(std::move(group));
    std::ranges::sort(group);
  }
  return by_group;
}

/// Just above a score, so that its row stays negative where rounding differs.
double just_above(double score) { return score + 1e-9 * std::max(1.0, std::abs(score)); }

/// The lowest threshold at which these rows meet the level.
double lowest_threshold(const Scores& negatives, double level) {
  std::size_t errors = negatives.size();
  while (errors > 0 && static_cast<double>(errors) / negatives.size() > level) {
    --errors;
  }
  return errors < negatives.size() ? just_above(negatives[negatives.size() - errors - 1])
                                   : -HUGE_VAL;
}

/// Sets the threshold for limits that are all on false positives. Returns the errors to certify
/// each limit by: where the held-out rows chose the threshold, their count at it is no fair sample,
/// and the most that the rank allows takes its place.
std::vector<std::optional<double>> choose_threshold(Trained& trained,
                                                    const std::vector<Scores>& training,
                                                    const std::vector<Scores>& held_out,
                                                    double risk) {
  std::vector<std::optional<double>> errors(trained.limits.size());
  double by_training = -HUGE_VAL;
  double by_rank = -HUGE_VAL;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    const Limit& limit = trained.limits[k];
    const Scores& negatives = held_out[limit.groups[0]];
    by_training = std::max(by_training, lowest_threshold(training[limit.groups[0]], limit.level));
    if (const auto rank = threshold_rank(negatives.size(), limit.level, risk)) {
      by_rank = std::max(by_rank, just_above(negatives[*rank - 1]));
      errors[k] = negatives.size() - *rank;
    }
  }
  if (!trained.predictor.description.fewest_misses || std::isinf(by_rank)) {
    by_training = std::max(by_training, 0.0);
  }
  trained.predictor.threshold = std::max(by_training, by_rank);
  return by_rank > by_training ? errors : decltype(errors)(errors.size());
}

/// The first score of each row, by the returned model and by any that was trained without limits.
struct Scored {
  Scores returned;
  std::optional<Scores> unconstrained;
};

/// Empty on all ranks, with a warning, if the scorer fails on one. The run's result must outlive
/// that.
std::optional<Scored> score_all(const Predictor& predictor, const Examiner::Rows& rows) {
  const auto first_scores = [&](std::span<const double> weights) {
    Scores scores = predictor.scorer->score(rows.features, weights);
    scores.resize(rows.features.rows());
    if (!std::ranges::all_of(scores, [](double score) { return std::isfinite(score); })) {
      throw Error(PMQS_NOT_FINITE, "a score is not finite");
    }
    return scores;
  };
  std::optional<Scored> scored;
  std::string fault = "it failed on another rank";
  try {
    Scored found{first_scores(predictor.weights), std::nullopt};
    if (!predictor.description.unconstrained.empty()) {
      found.unconstrained = first_scores(predictor.description.unconstrained);
    }
    scored = std::move(found);
  } catch (const Error& thrown) {
    fault = thrown.what();
  }
  if (rows.ranks.any(!scored)) {
    log::warning(
        fmt::format(R"(the run has no model, since the scorer "{}" cannot score its rows: {})",
                    predictor.scorer->name(), fault));
    return std::nullopt;
  }
  return scored;
}

Trial trial_of(double threshold, const Examiner::Rows& rows, const Scored& scores) {
  Trial trial;
  trial.returned =
      performance_of(scores.returned, threshold, rows.labels, rows.groupings, rows.ranks);
  if (scores.unconstrained) {
    trial.unconstrained =
        performance_of(*scores.unconstrained, 0, rows.labels, rows.groupings, rows.ranks);
  }
  return trial;
}

void examine_held_out(Trained& trained, const Examiner::Rows& training,
                      const Scores& training_scores, const Examiner::Rows& held_out,
                      const Scored& scores) {
  const double risk = risk_of_each(trained.limits, trained.confidence);
  const auto caps_false_positives = [](const Limit& limit) {
    return limit.form == Limit::Form::cap && limit.rate == "false_positive";
  };
  std::vector<std::optional<double>> errors(trained.limits.size());
  if (!errors.empty() && std::ranges::all_of(trained.limits, caps_false_positives)) {
    errors = choose_threshold(trained, negative_scores(training, training_scores),
                              negative_scores(held_out, scores.returned), risk);
  }
  const Trial& trial =
      trained.held_out.emplace(trial_of(trained.predictor.threshold, held_out, scores));
  for (std::size_t k = 0; k < errors.size(); ++k) {
    std::vector<Fraction> seen = trained.limits[k].fractions(trial.returned.outcomes);
    seen[0].count = errors[k].value_or(seen[0].count);
    trained.certificates.push_back(certify(trained.limits[k], seen, risk));
  }
}

std::vector<std::string> warnings_of(const Trained& trained) {
  std::vector<std::string> warnings;
  const std::vector<Outcomes>& outcomes = trained.training.returned.outcomes;
  if (const Fraction positive = outcomes[0].rate("positive");
      positive.count == 0 || positive.count == positive.rows) {
    warnings.push_back(fmt::format(
        "The model predicts one class only: every training row is {}. A limit may be too tight.",
        positive.count == 0 ? "negative" : "positive"));
  }
  const auto is_broken = [&](const Limit& limit) {
    const double value = limit.value(outcomes);
    return !std::isnan(value) && !limit.allows(value);
  };
  if (const auto broken = std::ranges::find_if(trained.limits, is_broken);
      broken != trained.limits.end() && trained.predictor.status != "infeasible") {
    warnings.push_back(
        fmt::format("The predictions break a limit on the training rows: {} is {:.5g}, against {}.",
                    broken->name, broken->value(outcomes), broken->level));
  }
  return warnings;
}

}  // namespace

Examiner::Examiner(const DataSet& data, const std::string& description, const Registry& registry,
                   std::size_t dimension, const std::string& file, const std::string& labels_file)
    : preprocessing_(preprocessing_of(data)),
      scorer_(described_scorer(description, data.features().columns(), registry)),
      training_{data.features(), data.positive_rows(), {}, data.table().ranks} {
  if (dimension < scorer_->weight_count()) {
    throw Error(PMQS_FAILED,
                fmt::format("the problem describes a model of {} weights, but x has {}",
                            scorer_->weight_count(), dimension));
  }
  const Description model = parse_description(description, scorer_->weight_count());
  const auto group = [&](const Table& table) {
    require_groups(table, model);
    return groupings_of(table, model.requirements, model.shown);
  };
  training_.groupings = group(data.table());
  Source source;
  source.file = file;
  source.labels_file = labels_file;
  source.ranks = training_.ranks;
  LabelledRows rows = file.empty() ? data.held_out() : read_held_out(data, preprocessing_, source);
  if (rows.table.total_rows() > 0) {
    rows.table.file += file.empty() ? " (held out)" : "";
    std::vector<Grouping> groupings = group(rows.table);
    unite(training_.groupings, groupings);
    FeatureMatrix features = features_of(preprocessing_, rows.table);
    held_out_ =
        Rows{std::move(features), std::move(rows.positive), std::move(groupings), training_.ranks};
  }
}

std::shared_ptr<const Trained> Examiner::examine(const std::string& description,
                                                 std::span<const double> x, double confidence,
                                                 std::string_view status) const {
  auto trained = std::make_shared<Trained>();
  trained->confidence = confidence;
  Predictor& predictor = trained->predictor;
  predictor.preprocessing = preprocessing_;
  predictor.scorer = scorer_;
  predictor.description = parse_description(description, scorer_->weight_count());
  predictor.status = status;
  predictor.weights.assign(x.begin(), x.begin() + scorer_->weight_count());
  const std::optional<Scored> scores = score_all(predictor, training_);
  if (!scores) {
    return nullptr;
  }
  trained->limits = limits_of(
      predictor.description.requirements,
      performance_of(scores->returned, 0, training_.labels, training_.groupings, training_.ranks)
          .outcomes);
  if (held_out_) {
    const std::optional<Scored> held_out_scores = score_all(predictor, *held_out_);
    if (!held_out_scores) {
      return nullptr;
    }
    examine_held_out(*trained, training_, scores->returned, *held_out_, *held_out_scores);
  }
  trained->training = trial_of(predictor.threshold, training_, *scores);
  trained->warnings = warnings_of(*trained);
  return trained;
}

}  // namespace pmqs::host::model
