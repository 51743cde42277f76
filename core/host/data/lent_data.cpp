#include "host/data/lent_data.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/data/data_set.hpp"
#include "host/data/options.hpp"
#include "host/kernels/elementary.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

thread_local Samples upcoming_rows;

void check_call(std::string_view call, const FeatureMatrix& matrix, Samples rows, Index per_feature,
                Index per_row) {
  if (std::cmp_not_equal(per_feature, matrix.columns()) ||
      std::cmp_not_equal(per_row, rows.size())) {
    throw Error(PMQS_FAILED,
                fmt::format("Data::{} got vectors of sizes {} and {} for {} features and {} rows",
                            call, per_feature, per_row, matrix.columns(), rows.size()));
  }
  for (const std::uint64_t row : rows) {
    if (row >= matrix.rows()) {
      throw Error(PMQS_FAILED, fmt::format("Data::{} got row {}, but the rows are 0 to {}", call,
                                           row, matrix.rows() - 1));
    }
  }
}

}  // namespace

LentData::LentData(std::shared_ptr<const DataSet> data) : data_(std::move(data)) {}

std::vector<std::string> LentData::feature_names() const { return data_->feature_names(); }

RowSet LentData::all_rows() {
  if (!all_rows_) {
    std::vector<std::uint64_t> rows(row_count());
    std::iota(rows.begin(), rows.end(), 0);
    all_rows_ = keep(std::move(rows));
  }
  return *all_rows_;
}

RowSplit LentData::classes() {
  if (data_->positive_rows().empty()) {
    throw InputError(
        R"(this problem needs two classes; set data.positive, such as {"column": "label", "in": [1]})");
  }
  if (!classes_) {
    classes_ = divide(rows_of(all_rows().id), data_->positive_rows());
  }
  return *classes_;
}

RowSplit LentData::split(RowSet within, std::string_view selector) {
  return divide(rows_of(within.id), select_rows(data_->table(), parse_selector(selector)));
}

VectorView LentData::column(std::string_view name) {
  auto kept = columns_.find(name);
  if (kept == columns_.end()) {
    const Column found = data_->table().column(name, "problem");
    if (found.is_text()) {
      throw InputError(fmt::format("{}: the problem needs numbers in column \"{}\", which has {}",
                                   data_->table().file, name, quoted_list(found.levels)));
    }
    if (found.missing_count > 0) {
      throw InputError(fmt::format("{}: the problem needs this value; fill it in or remove the row",
                                   found.first_missing));
    }
    std::vector<double> values(found.values.size());
    for (std::size_t row = 0; row < values.size(); ++row) {
      values[row] = found.values[row];
    }
    kept = columns_.emplace(name, std::move(values)).first;
  }
  return {kept->second.data(), row_count()};
}

Groups LentData::groups(std::string_view column) {
  RowGroups found = group_rows(data_->table(), column, "groups");
  return {std::move(found.names), groupings_.emplace_back(std::move(found.of_row)).data()};
}

double LentData::largest_squared_norm() const { return data_->features().largest_squared_norm(); }

void LentData::multiply(Samples rows, VectorIn x, VectorOut products) const {
  check_call("multiply", data_->features(), rows, x.size(), products.size());
  data_->features().multiply(rows, x.data(), products.data(), upcoming_rows);
}

void LentData::add_rows(Samples rows, VectorIn weights, VectorOut sum) const {
  check_call("add_rows", data_->features(), rows, sum.size(), weights.size());
  data_->features().add_rows(rows, weights.data(), sum.data(), std::exchange(upcoming_rows, {}));
}

void LentData::apply(Elementary function, VectorOut values) const {
  const std::span entries(values.data(), values.size());
  switch (function) {
    case Elementary::exp:
      kernels::exp_each(entries);
      return;
    case Elementary::log:
      kernels::log_each(entries);
      return;
    case Elementary::log1p:
      kernels::log1p_each(entries);
      return;
  }
  throw Error(PMQS_FAILED, "Data::apply got a function that the host does not know");
}

std::int64_t LentData::row_count() const { return data_->features().rows(); }

Samples LentData::rows_of(std::int64_t row_set_id) const {
  if (row_set_id < 1 || row_set_id > std::ssize(row_sets_)) {
    throw Error(PMQS_FAILED, fmt::format("the data has lent no row set with id {}", row_set_id));
  }
  return row_sets_[row_set_id - 1].rows;
}

std::int64_t LentData::block_rows() const { return data_->features().stored().block_rows(); }

LentData::Foresight::Foresight(Samples rows) { upcoming_rows = rows; }

LentData::Foresight::~Foresight() { upcoming_rows = {}; }

std::string LentData::description() const {
  const FeatureMatrix& matrix = data_->features();
  return fmt::format("{} rows, {} features, {}", matrix.rows(), matrix.columns(),
                     matrix.stored().layout_name());
}

RowSet LentData::keep(std::vector<std::uint64_t> rows) {
  RowMask contains(row_count());
  for (const std::uint64_t row : rows) {
    contains[row] = 1;
  }
  row_sets_.push_back({std::move(rows), std::move(contains)});
  const OwnedRows& kept = row_sets_.back();
  return {std::ssize(row_sets_), std::ssize(kept.rows), kept.contains.data()};
}

RowSplit LentData::divide(Samples rows, const RowMask& matches) {
  std::vector<std::uint64_t> matching;
  std::vector<std::uint64_t> rest;
  for (const std::uint64_t row : rows) {
    (matches[row] != 0 ? matching : rest).push_back(row);
  }
  return {keep(std::move(matching)), keep(std::move(rest))};
}

}  // namespace pmqs::host
