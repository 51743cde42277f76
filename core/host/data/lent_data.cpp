#include "host/data/lent_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "host/data/data_set.hpp"
#include "host/data/options.hpp"
#include "host/data/time_order.hpp"
#include "host/kernels/elementary.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

thread_local LentData::Manner current_manner;

/// With fewer entries a pass takes too little time to gain from narrow lanes.
constexpr std::size_t fewest_narrow_entries = 1'000'000;

void check_call(std::string_view call, const DataSet& data, Samples rows, Index per_feature,
                Index per_row) {
  const RowSubset* subset = current_manner.subset;
  const std::size_t columns =
      subset != nullptr ? subset->support().size() : data.features().columns();
  const std::size_t row_count = data.table().total_rows();
  if (std::cmp_not_equal(per_feature, columns) || std::cmp_not_equal(per_row, rows.size())) {
    throw Error(PMQS_FAILED,
                fmt::format("Data::{} got vectors of sizes {} and {} for {} features and {} rows",
                            call, per_feature, per_row, columns, rows.size()));
  }
  std::uint64_t signs = 0;  // without branches, so that the compiler uses vectors
  for (const std::uint64_t row : rows) {
    signs |= row | (row_count - 1 - row);
  }
  if (signs >> 63U != 0) {
    throw Error(PMQS_FAILED, fmt::format("Data::{} got row {}, but the rows are 0 to {}", call,
                                         std::ranges::max(rows), row_count - 1));
  }
}

/// Where this rank's rows are in a list, and where it stores them.
struct OwnPart {
  std::vector<Index> positions;
  std::vector<std::uint64_t> places;

  OwnPart(Samples rows, const Deal& deal) {
    for (Index k = 0; k < std::ssize(rows); ++k) {
      if (deal.is_own(rows[k])) {
        positions.push_back(k);
        places.push_back(deal.place_of(rows[k]));
      }
    }
  }
};

}  // namespace

LentData::LentData(std::shared_ptr<const DataSet> data, FileCount count_held_out)
    : data_(std::move(data)),
      count_held_out_(std::move(count_held_out)),
      ranks_(data_->table().ranks),
      deal_(ranks_),
      block_rows_(ranks_.largest(data_->features().stored().block_rows())),
      suits_narrow_lanes_(ranks_.largest(data_->features().suits_narrow_lanes() ? 0 : 1) == 0 &&
                          row_count() * data_->features().columns() >= fewest_narrow_entries) {}

std::vector<std::string> LentData::feature_names() const { return data_->feature_names(); }

RowSet LentData::all_rows() {
  if (!all_rows_) {
    std::vector<std::uint64_t> rows(data_->table().row_count);
    for (std::size_t place = 0; place < rows.size(); ++place) {
      rows[place] = deal_.row_at(place);
    }
    all_rows_ = keep(std::move(rows));
  }
  return *all_rows_;
}

const std::vector<std::string>& LentData::class_names() const {
  if (data_->classes().names.empty()) {
    throw InputError(
        R"(this problem needs two classes; set data.positive, such as {"column": "label", "in": [1]})");
  }
  return data_->classes().names;
}

RowSplit LentData::classes() {
  if (class_names().size() > 2) {
    throw InputError(fmt::format(
        "this problem needs two classes, but data.label has {}; set data.positive in its place",
        class_names().size()));
  }
  if (!classes_) {
    const std::vector<std::uint32_t>& of_row = data_->classes().of_row;
    classes_ = divide(rows_of(all_rows().id), RowMask(of_row.begin(), of_row.end()));
  }
  return *classes_;
}

Groups LentData::labels() { return {class_names(), keep_groups(data_->classes().of_row)}; }

Index LentData::find_class(std::string_view name) { return class_position(class_names(), name); }

RowSet LentData::class_rows(Index number) {
  std::vector<std::uint64_t> rows;
  for (std::size_t place = 0; const std::uint32_t label : data_->classes().of_row) {
    if (std::cmp_equal(label, number)) {
      rows.push_back(deal_.row_at(place));
    }
    ++place;
  }
  return keep(std::move(rows));
}

VectorView LentData::weights() {
  if (data_->table().is_weighted && weights_.empty()) {
    weights_ = deal_.collect(data_->table().weights, row_count());
  }
  return {weights_.data(), std::ssize(weights_)};
}

Partition LentData::partition(std::string_view by) {
  if (by == "(dates)") {
    Dates dates = dates_of(*data_);
    return {std::move(dates.column), std::move(dates.groups.names),
            groupings_.emplace_back(std::move(dates.groups.of_row)).data()};
  }
  const std::vector<Factor> factors = parse_factors(by);
  std::vector<RowGroups> parts;
  parts.reserve(factors.size());
  for (const Factor& factor : factors) {
    parts.push_back(groups_of(data_->table(), factor));
  }
  RowGroups found = crossed(parts, title_of(factors), ranks_).groups;
  return {title_of(factors), std::move(found.names), keep_groups(std::move(found.of_row))};
}

std::int64_t LentData::held_out_rows() {
  if (const GivenSplit* given = data_->given_split()) {
    return static_cast<std::int64_t>(given->effective_rows());
  }
  return static_cast<std::int64_t>(count_held_out_ ? count_held_out_(*data_)
                                                   : data_->held_out().table.total_rows());
}

const std::uint32_t* LentData::keep_groups(std::vector<std::uint32_t> own) {
  return groupings_.emplace_back(deal_.collect(std::move(own), row_count())).data();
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
    kept = columns_.emplace(name, deal_.collect(std::move(values), row_count())).first;
  }
  return {kept->second.data(), row_count()};
}

Groups LentData::groups(std::string_view column) {
  RowGroups found = group_rows(data_->table(), column, "groups");
  return {std::move(found.names), keep_groups(std::move(found.of_row))};
}

double LentData::largest_squared_norm() const { return data_->features().largest_squared_norm(); }

void LentData::multiply(Samples rows, VectorIn x, VectorOut products) const {
  check_call("multiply", *data_, rows, x.size(), products.size());
  if (current_manner.subset != nullptr) {
    current_manner.subset->multiply(rows, x.data(), products.data());
    return;
  }
  if (is_collective()) {
    multiply_together(rows, {x.data(), x.size(), 1}, {products.data(), products.size(), 1});
    return;
  }
  const Samples places = places_of(rows);
  const auto& manner = current_manner;
  const Margins& margins = manner.margins;
  const bool is_kept = x.data() == margins.point;
  if (is_kept && margins.are_known) {
    std::ranges::transform(places, products.data(), [&](auto at) { return margins.of_place[at]; });
    return;
  }
  data_->features().multiply(places, x.data(), products.data(), upcoming_places(manner.upcoming),
                             manner.lanes);
  for (Index k = 0; is_kept && k < products.size(); ++k) {  // strata may share a row
    std::atomic_ref(margins.of_place[places[k]]).store(products[k], std::memory_order_relaxed);
  }
}

void LentData::add_rows(Samples rows, VectorIn weights, VectorOut sum) const {
  check_call("add_rows", *data_, rows, sum.size(), weights.size());
  if (current_manner.subset != nullptr) {
    current_manner.subset->add_rows(rows, weights.data(), sum.data());
  } else if (is_collective()) {
    add_rows_together(rows, weights, sum);
  } else {
    data_->features().add_rows(places_of(rows), weights.data(), sum.data(),
                               upcoming_places(std::exchange(current_manner.upcoming, {})),
                               current_manner.lanes);
  }
}

void LentData::multiply_columns(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const {
  if (x.cols() < 2 || current_manner.subset != nullptr) {
    Data::multiply_columns(rows, x, products);
    return;
  }
  check_call("multiply_columns", *data_, rows, x.rows(), products.rows());
  if (is_collective()) {
    multiply_together(rows, x, products);
    return;
  }
  data_->features().multiply_columns(places_of(rows), x.cols(), x.data(), products.data(),
                                     current_manner.lanes);
}

void LentData::add_rows_to_columns(Samples rows, MatrixView weights,
                                   Eigen::Map<Matrix> sums) const {
  if (sums.cols() < 2 || current_manner.subset != nullptr || is_collective()) {
    Data::add_rows_to_columns(rows, weights, sums);
    return;
  }
  check_call("add_rows_to_columns", *data_, rows, sums.rows(), weights.rows());
  data_->features().add_rows_to_columns(places_of(rows), sums.cols(), weights.data(), sums.data(),
                                        current_manner.lanes);
}

bool LentData::is_collective() const {
  if (ranks_.is_alone() || own_row_scopes_ > 0) {
    return false;
  }
  if (std::this_thread::get_id() != creator_) {
    throw Error(PMQS_FAILED,
                "the problem reads rows from a thread of its own, which needs a single rank");
  }
  return true;
}

Samples LentData::places_of(Samples rows) const {
  if (ranks_.is_alone()) {
    return rows;
  }
  thread_local std::vector<std::uint64_t> places;
  places.resize(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) {
    places[k] = deal_.place_of(rows[k]);
    if (deal_.row_at(places[k]) != rows[k]) {
      throw Error(
          PMQS_FAILED,
          fmt::format("the problem reads row {}, which is not among its samples and lies on "
                      "another rank; let it copy such rows in its constructor, or use one rank",
                      rows[k]));
    }
  }
  return places;
}

Samples LentData::upcoming_places(Samples rows) const {
  if (ranks_.is_alone()) {
    return rows;
  }
  thread_local std::vector<std::uint64_t> places;
  places.resize(rows.size());
  std::ranges::transform(rows, places.begin(), [&](auto row) { return deal_.place_of(row); });
  return places;
}

void LentData::multiply_together(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const {
  const OwnPart own(rows, deal_);
  Matrix found(std::ssize(own.places), x.cols());
  data_->features().multiply_columns(own.places, x.cols(), x.data(), found.data(), Lanes::doubles);
  products.setZero();
  for (Index k = 0; k < found.rows(); ++k) {
    products.row(own.positions[k]) = found.row(k);
  }
  ranks_.sum(std::span(products.data(), products.size()), std::span(x.data(), x.size()));
}

void LentData::add_rows_together(Samples rows, VectorIn weights, VectorOut sum) const {
  const OwnPart own(rows, deal_);
  std::vector<double> own_weights(own.places.size());
  std::ranges::transform(own.positions, own_weights.begin(), [&](Index k) { return weights[k]; });
  std::vector<double> terms(sum.size());
  data_->features().add_rows(own.places, own_weights.data(), terms.data());
  ranks_.sum(terms, std::span(weights.data(), weights.size()));
  sum += VectorView(terms.data(), sum.size());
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

const FeatureMatrix& LentData::features() const { return data_->features(); }

std::int64_t LentData::row_count() const { return data_->table().total_rows(); }

std::size_t LentData::own_row_count() const { return data_->table().row_count; }

const RowList& LentData::list_of(std::int64_t row_set_id) const {
  if (row_set_id < 1 || row_set_id > std::ssize(row_sets_)) {
    throw Error(PMQS_FAILED, fmt::format("the data has lent no row set with id {}", row_set_id));
  }
  return row_sets_[row_set_id - 1];
}

LentData::OwnRowsOnly::OwnRowsOnly(const LentData* data) : data_(data) {
  if (data_ != nullptr) {
    ++data_->own_row_scopes_;
  }
}

LentData::OwnRowsOnly::~OwnRowsOnly() {
  if (data_ != nullptr) {
    --data_->own_row_scopes_;
  }
}

LentData::Reading::Reading(const Manner& manner) { current_manner = manner; }

LentData::Reading::~Reading() { current_manner = {}; }

std::string LentData::description() const {
  const FeatureMatrix& matrix = data_->features();
  return fmt::format("{} rows, {} features, {}{}", row_count(), matrix.columns(),
                     matrix.stored().layout_name(),
                     ranks_.is_alone() ? "" : fmt::format(", on {} ranks", ranks_.size()));
}

RowSet LentData::keep(std::vector<std::uint64_t> rows) {
  const RowList& kept = row_sets_.emplace_back(std::move(rows), row_count(), ranks_);
  return {std::ssize(row_sets_), kept.size(), kept.contains()};
}

RowSplit LentData::divide(Samples rows, const RowMask& matches) {
  std::vector<std::uint64_t> matching;
  std::vector<std::uint64_t> rest;
  for (const std::uint64_t row : rows) {
    (matches[deal_.place_of(row)] != 0 ? matching : rest).push_back(row);
  }
  return {keep(std::move(matching)), keep(std::move(rest))};
}

}  // namespace pmqs::host
