#include "host/data/data_set.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/data/arrays/arrays.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/row_weights.hpp"
#include "host/data/table/missing_values.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::vector<std::string> left_out(const DataOptions& options) {
  std::vector<std::string> names = options.drop;
  for (const std::string& name : {options.label_column(), options.weight}) {
    if (!name.empty()) {
      names.push_back(name);
    }
  }
  return names;
}

Source training_source(const DataOptions& options) {
  Source source = options.source;
  if (!options.label_column().empty() && options.missing != Missing::refuse) {
    source.label_column = options.label_column();
    source.label_key = options.positive ? "data.positive" : "data.label";
  }
  return source;
}

/// Which rows a rank keeps of a split depends on their number, so it must read the file twice.
Table read_training_table(const DataOptions& options) {
  Source source = training_source(options);
  if (!options.split || source.ranks.is_alone()) {
    return read_table(source);
  }
  const std::vector<bool> own_rows = own_rows_after(*options.split, read_table(source));
  source.own_rows = &own_rows;
  const log::WarningCapture repeated([](std::string_view) {});
  return read_table(source);
}

/// An array has no header, so its model takes a file without one.
DataOptions adapted_to(const Arrays& arrays, DataOptions options) {
  for (const ArrayColumn& column : arrays.columns) {
    if (!column.is_feature) {
      options.drop.push_back(column.name);
    }
  }
  if (arrays.matrix) {
    options.source.header = false;
  }
  return options;
}

LabelledRows with_classes(Table table, const DataOptions& options) {
  check_missing_values(options.source.missing_values, table);
  LabelledRows rows;
  rows.table = std::move(table);
  if (options.positive) {
    rows.classes = two_classes(rows.table, *options.positive);
  } else if (!options.label.empty()) {
    rows.classes = classes_by_value(rows.table, options.label);
  }
  return rows;
}

/// Leaves the training rows in `rows`, and returns the others. Both get their weights.
LabelledRows split_and_weigh(LabelledRows& rows, const DataOptions& options) {
  LabelledRows held_out = options.split ? hold_out(rows, *options.split) : LabelledRows();
  if (options.weight.empty()) {
    return held_out;
  }
  weigh_rows(rows.table, options.weight);
  if (options.split) {
    weigh_rows(held_out.table, options.weight);
  }
  if (const std::optional<std::string> absent = empty_class(rows)) {
    throw InputError(fmt::format(
        R"({}: every training row of the class "{}" has a weight of zero; give some a weight, or remove that class)",
        rows.table.file, *absent));
  }
  return held_out;
}

}  // namespace

DataSet::DataSet(const DataOptions& options) : DataSet(options, read_training_table(options)) {}

DataSet::DataSet(const DataOptions& options, const Arrays& arrays)
    : DataSet(adapted_to(arrays, options), table_of(arrays, training_source(options))) {}

DataSet::DataSet(DataOptions options, Table given)
    : options_(std::move(options)),
      rows_(with_classes(std::move(given), options_)),
      held_out_(split_and_weigh(rows_, options_)),
      encoding_(table(), left_out(options_), options_.missing, options_.identifiers,
                options_.recognized),
      features_(encoding_.encode(table()), options_.scale, options_.intercept, table().ranks,
                table().weights,
                classes().names.size() == 2 ? std::span(classes().of_row)
                                            : std::span<const std::uint32_t>()) {
  if (features_.columns() == 0) {
    throw InputError(fmt::format(
        "{}: no column is left as a feature; check data.drop and data.delimiter", table().file));
  }
  if (!std::isfinite(features_.largest_squared_norm())) {
    throw InputError(
        fmt::format("{}: some values are too large to square; use smaller units", table().file));
  }
}

std::vector<std::string> DataSet::feature_names() const {
  std::vector<std::string> names = encoding_.names(table());
  if (features_.has_intercept()) {
    names.emplace_back("(intercept)");
  }
  return names;
}

LabelledRows read_labelled_rows(DataOptions options, const Arrays* arrays) {
  options.split.reset();
  LabelledRows rows = with_classes(arrays == nullptr ? read_training_table(options)
                                                     : table_of(*arrays, training_source(options)),
                                   options);
  split_and_weigh(rows, options);
  return rows;
}

std::shared_ptr<const DataSet> load_data(const nlohmann::json& options, const Ranks& ranks,
                                         int threads) {
  DataOptions parsed = parse_data_options(options);
  parsed.source.ranks = ranks;
  parsed.source.threads = threads;
  return std::make_shared<const DataSet>(parsed);
}

}  // namespace pmqs::host
