#include "host/data/data_set.hpp"

#include <fmt/core.h>

#include <cmath>

#include "host/data/options.hpp"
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

Table read_labelled_rows(const DataOptions& options) {
  Source source = options.source;
  if (options.positive && options.missing != Missing::refuse) {
    source.label_column = options.positive->column;
  }
  return read_table(source);
}

}  // namespace

DataSet::DataSet(const DataOptions& options)
    : table_(read_labelled_rows(options)),
      positive_rows_(options.positive ? select_class(table_, *options.positive) : RowMask()),
      encoding_(table_, left_out(options), options.missing),
      features_(encoding_.encode(table_), options.scale, options.intercept) {
  if (features_.columns() == 0) {
    throw InputError(fmt::format(
        "{}: no column is left as a feature; check data.drop and data.delimiter", table_.file));
  }
  if (!std::isfinite(features_.largest_squared_norm())) {
    throw InputError(
        fmt::format("{}: some values are too large to square; use smaller units", table_.file));
  }
}

std::vector<std::string> DataSet::feature_names() const {
  std::vector<std::string> names = encoding_.names(table_);
  if (features_.has_intercept()) {
    names.emplace_back("(intercept)");
  }
  return names;
}

std::shared_ptr<const DataSet> load_data(const nlohmann::json& options) {
  return std::make_shared<const DataSet>(parse_data_options(options));
}

}  // namespace pmqs::host
