#include "host/data/data_set.hpp"

#include <fmt/core.h>

#include <cmath>

#include "host/data/readers/read_table.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::vector<std::string> left_out(const DataOptions& options) {
  std::vector<std::string> names = options.drop;
  if (options.positive) {
    names.push_back(options.positive->column);
  }
  return names;
}

LabelledRows read_rows(const DataOptions& options) {
  Source source = options.source;
  if (options.positive && options.missing != Missing::refuse) {
    source.label_column = options.positive->column;
  }
  LabelledRows rows;
  rows.table = read_table(source);
  if (options.positive) {
    rows.positive = select_class(rows.table, *options.positive);
  }
  return rows;
}

}  // namespace

DataSet::DataSet(const DataOptions& options)
    : options_(options),
      rows_(read_rows(options)),
      held_out_(options.split ? hold_out(rows_, *options.split) : LabelledRows()),
      encoding_(table(), left_out(options), options.missing),
      features_(encoding_.encode(table()), options.scale, options.intercept) {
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

std::shared_ptr<const DataSet> load_data(const nlohmann::json& options) {
  return std::make_shared<const DataSet>(parse_data_options(options));
}

}  // namespace pmqs::host
