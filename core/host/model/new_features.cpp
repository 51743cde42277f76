#include "host/model/new_features.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "host/model/matching.hpp"
#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::model {
namespace {

/// A code as training had it, even if a spreadsheet has since taken its leading zeros.
std::string padded(const std::string& level, std::size_t digits) {
  const std::optional<double> number = digits > 0 ? parse_value(level) : std::nullopt;
  return number && *number == std::floor(*number) ? code_of(*number, digits) : level;
}

/// The column in the levels of training, with NaN for others.
Column in_trained_levels(const Input& input, const Column& given, const Table& table) {
  const Vocabulary known(input.levels);
  std::vector<double> positions;
  std::vector<std::string> unseen;
  for (const std::string& level : given.levels) {
    const std::optional<std::size_t> found = input.is_verbatim
                                                 ? known.find_verbatim(level)
                                                 : known.find(padded(level, input.padded_digits));
    positions.push_back(found ? static_cast<double>(*found) : std::nan(""));
    if (!found) {
      unseen.push_back(level);
    }
  }
  Column column;
  column.levels = input.levels;
  std::size_t unseen_rows = 0;
  for (std::size_t row = 0; row < given.values.size(); ++row) {
    const double position = positions[static_cast<std::size_t>(given.values[row])];
    column.values.push_back(position);
    unseen_rows += std::isnan(position) ? 1 : 0;
  }
  unseen_rows = table.ranks.total(unseen_rows);
  if (unseen_rows > 0) {
    log::warning(fmt::format(
        R"({}: in {} of {} rows, column "{}" has a level that training did not see, and counts as none of its levels: {})",
        table.file, unseen_rows, table.total_rows(), input.name, quoted_list(unseen)));
  }
  return column;
}

void check_missing(const Input& input, const Column& column) {
  if (column.missing_count > 0 && !input.fill) {
    throw InputError(fmt::format(
        R"({}: a number is missing ({} in this column); fill it in, or train with data.missing set to "mean")",
        column.first_missing, column.missing_count));
  }
  if (column.missing_count > 0 && !input.marks_gaps) {
    log::warning(fmt::format(
        "{}: missing numbers ({} in this column) are replaced by the training mean, {:g}",
        column.first_missing, column.missing_count, input.fill.value_or(0)));
  }
}

}  // namespace

NewFeatures::NewFeatures(const Preprocessing& preprocessing, const Table& table)
    : preprocessing_(preprocessing), table_(table) {
  const auto add = [&](const Column& column, double fill) {
    columns_.push_back(&column);
    named_.push_back({named_.size(), named_count_, fill});
    named_count_ += std::max<std::size_t>(column.levels.size(), 1);
  };
  std::vector<const Column*> with_gaps;
  for (const Input& input : preprocessing.inputs) {
    if (!input.is_feature) {
      continue;
    }
    const Column* column = &table.named[table.position(input.name, "the model")];
    if (input.has_levels() && !column->is_text()) {  // a held-out share of codes
      column = &derived_.emplace_back(as_codes(*column, table.ranks));
    }
    if (input.has_levels()) {
      add(derived_.emplace_back(in_trained_levels(input, *column, table)), 0);
      continue;
    }
    if (input.date_order) {
      column = &derived_.emplace_back(as_days(*column, *input.date_order, table.file));
    }
    check_missing(input, *column);
    add(*column, input.fill.value_or(0));
    if (input.marks_gaps) {
      with_gaps.push_back(column);
    }
  }
  for (const Column* column : with_gaps) {
    add(derived_.emplace_back(gaps_of(*column)), 0);
  }
}

/// Numbered columns are not copied. There are few blocks, since each goes through a sparse column.
std::size_t NewFeatures::block_rows() const {
  constexpr std::size_t fewest = 4096;
  constexpr std::size_t most_blocks = 32;
  return std::max(fewest, table_.row_count / (table_.numbered ? 1 : most_blocks));
}

FeatureMatrix NewFeatures::of_rows(std::size_t first, std::size_t count) const {
  std::vector<std::size_t> rows(count);
  std::iota(rows.begin(), rows.end(), first);
  Table block;
  block.row_count = count;
  block.numbered = table_.numbered;
  for (const Column* column : columns_) {
    Column& part = block.named.emplace_back();
    part.values = column->values.part(rows);
    part.levels.resize(column->is_text() ? 1 : 0);  // the encoding has their number already
  }
  const Encoding encoding(named_, named_count_,
                          preprocessing_.numbered.value_or(NumberedInputs()).dropped);
  FeatureMatrix features(scaled(encoding.encode(block), preprocessing_.steps),
                         preprocessing_.intercept);
  if (!std::isfinite(features.largest_squared_norm())) {
    throw InputError(fmt::format(
        "{}: some values are too large to square; use the units of training", table_.file));
  }
  return features;
}

}  // namespace pmqs::host::model
