#include "host/entry/predict.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/data/row_weights.hpp"
#include "host/model/limit.hpp"
#include "host/model/matching.hpp"
#include "host/model/model_file.hpp"
#include "host/model/new_features.hpp"
#include "host/model/new_labels.hpp"
#include "host/model/new_rows.hpp"
#include "host/model/predict_options.hpp"
#include "host/model_report/model_sheets.hpp"
#include "host/text/csv.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using namespace model;

/// Empty, with a warning, if the model has weights and these rows cannot have them.
std::vector<double> weights_of(const std::string& column, const Table& given) {
  if (column.empty()) {
    return {};
  }
  Table table = given;
  try {
    weigh_rows(table, column);
  } catch (const InputError& fault) {
    log::warning(fmt::format("the rates count each row once: {}", fault.what()));
  }
  return std::move(table.weights);
}

std::vector<Grouping> usable_groupings(const Description& model, const Table& table,
                                       std::size_t classes) {
  for (const Requirement& each : model.requirements) {
    if (const std::optional<std::string> column = absent_column(table, each)) {
      log::warning(fmt::format(R"({}: without the column "{}", the limit on {} is not measured)",
                               table.file, *column, each.rate));
    }
  }
  try {
    return groupings_of(std::array{&table}, model, classes)[0];
  } catch (const InputError& fault) {
    log::warning(fmt::format("no rates by group: {}", fault.what()));
    return groupings_of(std::array{&table}, {}, classes)[0];
  }
}

std::string rates_text(const Predictor& predictor, const Table& table, const Scores& scores) {
  const Labels labels = labels_of(predictor.preprocessing.label, table);
  if (!labels.unknown.empty()) {
    log::warning(labels.unknown + "; the rates leave these rows out");
  }
  if (std::ranges::count(labels.classes, unlabelled) == std::ssize(labels.classes)) {
    return "";
  }
  const Description& model = predictor.description;
  const std::vector<std::string>& classes = predictor.preprocessing.label.class_names();
  const Performance found = performance_of(scores, predictor.threshold,
                                           {{classes, labels.classes},
                                            weights_of(predictor.preprocessing.weight, table),
                                            usable_groupings(model, table, classes.size())});
  const std::vector<Limit> limits = limits_of(model.requirements, found.outcomes);
  for (std::size_t k = 0; const Requirement& each : model.requirements) {
    if (std::ranges::count(limits, k++, &Limit::requirement) == 0 && !absent_column(table, each)) {
      log::warning(fmt::format(
          R"({}: too few groups have {}, so the limit on {} is not measured)", table.file,
          each.min_rows > 0 ? fmt::format(R"(the {} rows of "min_rows")", each.min_rows) : "rows",
          each.rate));
    }
  }
  return report::text_of(report::sections_of(found, limits));
}

/// `table` has the columns of training.
std::vector<double> score_rows(const Predictor& predictor, const Table& table) {
  const NewFeatures features(predictor.preprocessing, table);
  const std::size_t score_count = predictor.scorer->score_count();
  std::vector<double> scores(table.row_count * score_count);
  for (std::size_t first = 0; first < table.row_count; first += features.block_rows()) {
    const std::size_t count = std::min(features.block_rows(), table.row_count - first);
    const std::vector<double> block =
        predictor.scorer->score(features.of_rows(first, count), predictor.weights);
    for (std::size_t k = 0; k < score_count; ++k) {
      std::copy_n(&block[k * count], count, &scores[k * table.row_count + first]);
    }
  }
  for (std::size_t k = 0; k < scores.size(); ++k) {
    if (!std::isfinite(scores[k])) {
      throw InputError(
          fmt::format("{}: the score of row {} overflows; check its values, and the model",
                      table.file, k % table.row_count + 1));
    }
  }
  return scores;
}

/// What the column "prediction" has for each class.
std::vector<std::string> class_cells(const Label& label) {
  std::vector<std::string> cells;
  for (const std::string& name : label.classes) {
    const std::optional<double> number = parse_value(name);
    cells.push_back(number && csv_number(*number) == name ? name : csv_text(name));
  }
  return cells.empty() ? std::vector<std::string>{"0", "1"} : cells;
}

/// That of the second of two classes, or that of each of more.
Scores chances_of(const Scores& odds, std::size_t classes) {
  Scores chances{std::vector<double>(odds.rows * (classes == 2 ? 1 : classes)), odds.rows};
  for (std::size_t at = 0; at < chances.values.size(); ++at) {
    double sum = classes == 2 ? 1 + std::exp(-odds.values[at]) : 0;
    for (std::size_t k = 0; classes > 2 && k < classes; ++k) {
      sum += std::exp(odds.at(at % odds.rows, k) - odds.values[at]);
    }
    chances.values[at] = 1 / sum;
  }
  return chances;
}

/// "score" is the one that decides: the first or, of more than two classes, the highest.
std::string csv_of(const Predictor& predictor, const Scores& scores, const Scores& chances) {
  const Label& label = predictor.preprocessing.label;
  const std::vector<std::string> cells = class_cells(label);
  const std::size_t count = predictor.scorer->score_count();
  const bool is_binary = cells.size() == 2;
  const std::size_t first_further = is_binary ? 1 : 0;
  std::string csv = "score,prediction";
  for (std::size_t k = first_further; k < count; ++k) {
    csv += "," + csv_text("score_" + (is_binary ? std::to_string(k + 1) : label.classes[k]));
  }
  const std::size_t chance_count =
      chances.values.empty() ? 0 : chances.values.size() / chances.rows;
  for (std::size_t k = 0; k < chance_count; ++k) {
    csv += "," + csv_text(is_binary ? "chance" : "chance_" + label.classes[k]);
  }
  csv += '\n';
  for (std::size_t row = 0; row < scores.rows; ++row) {
    const std::uint32_t predicted = scores.predicted(row, cells.size(), predictor.threshold);
    csv += csv_number(scores.at(row, is_binary ? 0 : predicted)) + "," + cells[predicted];
    for (std::size_t k = first_further; k < count; ++k) {
      csv += "," + csv_number(scores.at(row, k));
    }
    for (std::size_t k = 0; k < chance_count; ++k) {
      csv += "," + csv_number(chances.at(row, k));
    }
    csv += '\n';
  }
  return csv;
}

std::string counts_text(const Predictor& predictor, const Scores& scores) {
  const std::vector<std::string>& classes = predictor.preprocessing.label.class_names();
  std::vector<std::size_t> counts(classes.size());
  for (std::size_t row = 0; row < scores.rows; ++row) {
    ++counts[scores.predicted(row, classes.size(), predictor.threshold)];
  }
  if (classes.size() == 2) {
    return fmt::format("{} of {} rows are predicted {}: their score is above {:.6g}.\n", counts[1],
                       scores.rows, classes[1], predictor.threshold);
  }
  return fmt::format("{} rows are predicted, in {} of the {} classes.\n", scores.rows,
                     std::ssize(counts) - std::ranges::count(counts, 0), classes.size());
}

}  // namespace

std::vector<double> predict(const Predictor& predictor, const Arrays& rows) {
  return score_rows(predictor, take_new_rows(predictor.preprocessing, rows));
}

Predictor calibrated(Predictor predictor) {
  const std::optional<std::vector<double>>& weights = predictor.description.calibrated;
  if (!weights) {
    throw InputError(
        R"(this model has no calibrated chances; train it with "classifier" in this version of pmqs)");
  }
  predictor.weights = weights->empty() ? predictor.weights : *weights;
  predictor.threshold = 0;
  return predictor;
}

Prediction predict(const std::string& model_file, const std::string& file,
                   std::span<const std::string> settings, bool adds_chances) {
  auto [source, plugin_path] = predict_options(file, settings);
  const Predictor predictor = read_model(model_file, plugin_path);
  if (predictor.status == "infeasible" || predictor.status == "interrupted") {
    log::warning(fmt::format("{}: its run was {}, so the model may not meet its limits", model_file,
                             predictor.status));
  }
  source.keeps_empty_rows = true;
  const Table table = read_new_rows(predictor.preprocessing, source);
  const Scores scores{score_rows(predictor, table), table.row_count};
  Scores chances;
  if (adds_chances) {
    const log::WarningCapture repeated([](std::string_view) {});
    chances = chances_of({score_rows(calibrated(predictor), table), table.row_count},
                         predictor.preprocessing.label.class_names().size());
  }
  return {csv_of(predictor, scores, chances),
          counts_text(predictor, scores) + rates_text(predictor, table, scores)};
}

}  // namespace pmqs::host
