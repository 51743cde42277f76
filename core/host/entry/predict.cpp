#include "host/entry/predict.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/model/model_file.hpp"
#include "host/model/new_rows.hpp"
#include "host/report/model_sheets.hpp"
#include "host/text/csv.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using namespace model;

std::string rates_text(const Predictor& predictor, const Table& table,
                       std::span<const double> scores) {
  const Labels labels = labels_of(predictor.preprocessing.label, table);
  if (!labels.unknown.empty()) {
    log::warning(labels.unknown + "; the rates leave these rows out");
  }
  if (std::ranges::count(labels.classes, unlabelled) == std::ssize(labels.classes)) {
    return "";
  }
  const Description& model = predictor.description;
  std::vector<Grouping> groupings;
  try {
    groupings = groupings_of(table, model.requirements, model.shown);
  } catch (const InputError& fault) {
    log::warning(fmt::format("no rates by group: {}", fault.what()));
    groupings = groupings_of(table, {}, std::nullopt);
  }
  for (const Requirement& each : model.requirements) {
    if (std::ranges::count(groupings, each.by, &Grouping::by) == 0) {
      log::warning(fmt::format(R"({}: without the column "{}", the limit on {} is not measured)",
                               table.file, each.by, each.rate));
    }
  }
  const Performance found = performance_of(scores, predictor.threshold, labels.classes, groupings);
  return report::text_of(report::sections_of(found, limits_of(model.requirements, found.outcomes)));
}

/// `table` has the columns of training.
std::vector<double> score_rows(const Predictor& predictor, const Table& table) {
  std::vector<double> scores =
      predictor.scorer->score(features_of(predictor.preprocessing, table), predictor.weights);
  for (std::size_t k = 0; k < scores.size(); ++k) {
    if (!std::isfinite(scores[k])) {
      throw InputError(
          fmt::format("{}: the score of row {} overflows; check its values, and the model",
                      table.file, k % table.row_count + 1));
    }
  }
  return scores;
}

std::string csv_of(const Predictor& predictor, std::span<const double> scores) {
  const std::size_t count = predictor.scorer->score_count();
  const std::size_t rows = scores.size() / count;
  std::string csv = "score,prediction";
  for (std::size_t k = 1; k < count; ++k) {
    csv += fmt::format(",score_{}", k + 1);
  }
  csv += '\n';
  for (std::size_t row = 0; row < rows; ++row) {
    csv += csv_number(scores[row]) + (scores[row] > predictor.threshold ? ",1" : ",0");
    for (std::size_t k = 1; k < count; ++k) {
      csv += "," + csv_number(scores[k * rows + row]);
    }
    csv += '\n';
  }
  return csv;
}

}  // namespace

std::vector<double> predict(const Predictor& predictor, const Arrays& rows) {
  return score_rows(predictor, take_new_rows(predictor.preprocessing, rows));
}

Prediction predict(const std::string& model_file, const std::string& file,
                   std::span<const std::string> settings) {
  auto [source, plugin_path] = predict_options(file, settings);
  const Predictor predictor = read_model(model_file, plugin_path);
  if (predictor.status == "infeasible" || predictor.status == "interrupted") {
    log::warning(fmt::format("{}: its run was {}, so the model may not meet its limits", model_file,
                             predictor.status));
  }
  source.keeps_empty_rows = true;
  const Table table = read_new_rows(predictor.preprocessing, source);
  const std::vector<double> all_scores = score_rows(predictor, table);
  const std::span scores = std::span(all_scores).first(table.row_count);
  Prediction prediction;
  prediction.csv = csv_of(predictor, all_scores);
  const auto positives =
      std::ranges::count_if(scores, [&](double score) { return score > predictor.threshold; });
  prediction.summary =
      fmt::format("{} of {} rows are predicted positive: their score is above {:.6g}.\n", positives,
                  scores.size(), predictor.threshold) +
      rates_text(predictor, table, scores);
  return prediction;
}

}  // namespace pmqs::host
