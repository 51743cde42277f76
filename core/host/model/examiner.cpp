#include "host/model/examiner.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "host/data/data_set.hpp"
#include "host/data/row_weights.hpp"
#include "host/model/matching.hpp"
#include "host/model/model_file.hpp"
#include "host/model/new_features.hpp"
#include "host/model/new_labels.hpp"
#include "host/model/new_rows.hpp"
#include "host/model/remarks.hpp"
#include "host/model/threshold.hpp"
#include "host/model/trained.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::model {
namespace {

LabelledRows read_held_out(const DataSet& data, const Preprocessing& preprocessing,
                           const std::string& file, const std::string& labels_file) {
  Source source;
  source.file = file;
  source.labels_file = labels_file;
  source.ranks = data.table().ranks;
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
  rows.classes = {preprocessing.label.class_names(), std::move(labels.classes)};
  if (!preprocessing.weight.empty()) {
    weigh_rows(rows.table, preprocessing.weight);
  }
  return rows;
}

/// By the returned model, and by any that was trained without limits.
struct Scored {
  Scores returned;
  std::optional<Scores> unconstrained;
};

/// Empty on all ranks, with a warning, if the scorer fails on one. The run's result must outlive
/// that.
std::optional<Scored> score_all(const Predictor& predictor, const Examiner::Rows& rows) {
  const std::size_t classes = rows.examples.classes.names.size();
  const auto deciding_scores = [&](std::span<const double> weights) {
    Scores scores{predictor.scorer->score(rows.features, weights), rows.features.rows()};
    scores.values.resize(scores.rows * (classes == 2 ? 1 : classes));
    if (!std::ranges::all_of(scores.values, [](double score) { return std::isfinite(score); })) {
      throw Error(PMQS_NOT_FINITE, "a score is not finite");
    }
    return scores;
  };
  std::optional<Scored> scored;
  std::string fault = "it failed on another rank";
  try {
    Scored found{deciding_scores(predictor.weights), std::nullopt};
    if (!predictor.description.unconstrained.empty()) {
      found.unconstrained = deciding_scores(predictor.description.unconstrained);
    }
    scored = std::move(found);
  } catch (const Error& thrown) {
    fault = thrown.what();
  }
  if (rows.examples.ranks.any(!scored)) {
    log::warning(
        fmt::format(R"(the run has no model, since the scorer "{}" cannot score its rows: {})",
                    predictor.scorer->name(), fault));
    return std::nullopt;
  }
  return scored;
}

Trial trial_of(double threshold, const Examples& examples, const Scored& scores) {
  Trial trial{performance_of(scores.returned, threshold, examples), std::nullopt};
  if (scores.unconstrained) {
    trial.unconstrained = performance_of(*scores.unconstrained, 0, examples);
  }
  return trial;
}

bool only_caps_false_positives(const Trained& trained) {
  const auto is_such = [](const Requirement& each) {
    return each.form == Limit::Form::cap && each.rate == "false_positive" &&
           each.classes == std::vector<std::uint32_t>{1};
  };
  return trained.predictor.preprocessing.label.class_names().size() == 2 &&
         !trained.limits.empty() &&
         std::ranges::all_of(trained.predictor.description.requirements, is_such);
}

/// The held-out rows of each group of each limit.
using Samples = std::vector<std::vector<Sample>>;

/// The largest weight of each is taken over the training rows too, since new rows may have it.
Samples samples_of(const Trained& trained, const Performance& held_out) {
  Samples samples;
  for (const Limit& limit : trained.limits) {
    samples.emplace_back();
    for (const std::size_t group : limit.groups) {
      Outcomes seen = held_out.outcomes[group];
      const std::array<double, 2> known = trained.training.returned.outcomes[group].heaviest;
      seen.heaviest = {std::max(seen.heaviest[0], known[0]), std::max(seen.heaviest[1], known[1])};
      samples.back().emplace_back(seen, limit.rate);
    }
  }
  return samples;
}

/// Sets the threshold for limits that are all on false positives. If the held-out rows chose it,
/// their count of errors is biased. Each limit is then certified by the most errors that its bound
/// allows, which is the sample that is returned for it.
std::vector<std::optional<Sample>> choose_threshold(Trained& trained, const Samples& samples,
                                                    const std::vector<Negatives>& training,
                                                    const std::vector<Negatives>& held_out,
                                                    double risk) {
  std::vector<std::optional<Sample>> allowed;
  double by_training = -HUGE_VAL;
  double by_bound = -HUGE_VAL;
  for (const Limit& limit : trained.limits) {
    const Negatives& negatives = held_out[limit.groups[0]];
    by_training = std::max(by_training, lowest_threshold(training[limit.groups[0]], limit.level));
    const std::optional<Sample> most =
        most_errors(negatives, samples[allowed.size()][0].heaviest, limit.level, risk);
    if (most) {
      by_bound = std::max(by_bound,
                          threshold_after(negatives, static_cast<std::size_t>(most->rows.count)));
    }
    allowed.push_back(most);
  }
  if (!trained.predictor.description.fewest_misses || std::isinf(by_bound)) {
    by_training = std::max(by_training, 0.0);
  }
  trained.predictor.threshold = std::max(by_training, by_bound);
  return by_bound > by_training ? allowed : decltype(allowed)(allowed.size());
}

void examine_held_out(Trained& trained, const Examples& training, const Scored& training_scores,
                      const Examples& held_out, const Scored& scores,
                      const Independence& independence) {
  const double risk = risk_of_each(trained.limits, trained.confidence);
  Trial trial = trial_of(0, held_out, scores);
  std::vector<std::optional<Sample>> allowed(trained.limits.size());
  if (only_caps_false_positives(trained)) {
    allowed = choose_threshold(trained, samples_of(trained, trial.returned),
                               negatives_of(training_scores.returned, training),
                               negatives_of(scores.returned, held_out), risk);
    const double threshold = trained.predictor.threshold;
    trained.training.returned = performance_of(training_scores.returned, threshold, training);
    trial.returned = performance_of(scores.returned, threshold, held_out);
  }
  Samples samples = samples_of(trained, trial.returned);
  const std::vector<std::string> faults =
      independence.faults(trained.limits, scores.returned, trained.predictor.threshold, held_out);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    samples[k][0] = allowed[k].value_or(samples[k][0]);
    trained.certificates.push_back(faults[k].empty()
                                       ? certify(trained.limits[k], samples[k], risk)
                                       : withhold(trained.limits[k], samples[k], faults[k]));
  }
  trained.held_out = std::move(trial);
}

}  // namespace

Examiner::Examiner(const DataSet& data, const std::string& description, const Registry& registry,
                   std::size_t dimension, const std::string& file, const std::string& labels_file)
    : preprocessing_(preprocessing_of(data)),
      scorer_(
          described_scorer(description, data.features().columns(), preprocessing_.label, registry)),
      training_{data.features(), {data.classes(), data.table().weights, {}, data.table().ranks}} {
  if (dimension < scorer_->weight_count()) {
    throw Error(PMQS_FAILED,
                fmt::format("the problem describes a model of {} weights, but x has {}",
                            scorer_->weight_count(), dimension));
  }
  const Description model =
      parse_description(description, scorer_->weight_count(), preprocessing_.label);
  require_groups(data.table(), model);
  LabelledRows rows =
      file.empty() ? data.held_out() : read_held_out(data, preprocessing_, file, labels_file);
  std::vector<const Table*> tables{&data.table()};
  if (rows.table.total_rows() > 0) {
    rows.table.file += file.empty() ? " (held out)" : "";
    require_groups(rows.table, model);
    tables.push_back(&rows.table);
  }
  std::vector<std::vector<Grouping>> groupings =
      groupings_of(tables, model, data.classes().names.size());
  training_.examples.groupings = std::move(groupings[0]);
  if (tables.size() > 1) {
    held_out_ = Rows{NewFeatures(preprocessing_, rows.table).of_all(),
                     {rows.classes, rows.table.weights, groupings[1], data.table().ranks}};
    independence_ = Independence(data, preprocessing_, rows);
    if (const GivenSplit* given = data.given_split()) {
      training_.examples.cluster_weights = given->cluster_weights(data.table(), false);
      held_out_->examples.cluster_weights = given->cluster_weights(rows.table, true);
    }
  }
}

std::shared_ptr<const Trained> Examiner::examine(const std::string& description,
                                                 std::span<const double> x, double confidence,
                                                 std::string_view status, bool is_cut_short) const {
  auto trained = std::make_shared<Trained>();
  trained->confidence = confidence;
  trained->is_cut_short = is_cut_short;
  Predictor& predictor = trained->predictor;
  predictor.preprocessing = preprocessing_;
  predictor.scorer = scorer_;
  predictor.description =
      parse_description(description, scorer_->weight_count(), preprocessing_.label);
  predictor.status = status;
  predictor.weights.assign(x.begin(), x.begin() + scorer_->weight_count());
  const std::optional<Scored> scores = score_all(predictor, training_);
  if (!scores) {
    return nullptr;
  }
  trained->training = trial_of(0, training_.examples, *scores);
  trained->limits =
      limits_of(predictor.description.requirements, trained->training.returned.outcomes);
  if (held_out_) {
    const std::optional<Scored> held_out_scores = score_all(predictor, *held_out_);
    if (!held_out_scores) {
      return nullptr;
    }
    examine_held_out(*trained, training_.examples, *scores, held_out_->examples, *held_out_scores,
                     independence_);
  }
  trained->warnings = warnings_of(*trained);
  trained->seen_groups = seen_groups_of(predictor);
  return trained;
}

std::size_t count_held_out(const DataSet& data, const std::string& file,
                           const std::string& labels_file) {
  const log::WarningCapture unheard([](std::string_view) {});
  return read_held_out(data, preprocessing_of(data), file, labels_file).table.total_rows();
}

}  // namespace pmqs::host::model
