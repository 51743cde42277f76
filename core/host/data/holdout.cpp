#include "host/data/holdout.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <random>

#include "host/data/table/spelling.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using RowList = std::vector<std::size_t>;

/// The kept rows and the held ones, by selection sampling. Unlike the standard distributions, the
/// engine gives the same numbers everywhere.
std::array<RowList, 2> draw_rows(std::size_t count, const Split& split) {
  const auto wanted = static_cast<std::size_t>(std::round(split.share * count));
  std::mt19937_64 random(split.seed);
  std::array<RowList, 2> parts;
  for (std::size_t row = 0; row < count; ++row) {
    parts[random() % (count - row) < wanted - parts[1].size() ? 1 : 0].push_back(row);
  }
  return parts;
}

Column part_of(const Column& whole, const RowList& rows) {
  Column part = whole;
  if (!whole.fault.empty()) {
    return part;
  }
  part.values = {};
  part.levels.clear();
  part.missing_count = 0;
  std::vector<std::size_t> uses(whole.levels.size());
  if (whole.is_text()) {
    for (const std::size_t row : rows) {
      ++uses[static_cast<std::size_t>(whole.values[row])];
    }
  }
  std::vector<double> positions(uses.size());
  for (std::size_t level = 0; level < uses.size(); ++level) {
    if (uses[level] > 0) {
      positions[level] = part.levels.size();
      part.levels.push_back(whole.levels[level]);
      part.missing_count +=
          whole.missing_count > 0 && is_missing(whole.levels[level]) ? uses[level] : 0;
    }
  }
  for (const std::size_t row : rows) {
    const double value = whole.values[row];
    part.values.push_back(whole.is_text() ? positions[static_cast<std::size_t>(value)] : value);
    part.missing_count += std::isnan(value) ? 1 : 0;
  }
  return part;
}

LabelledRows part_of(const LabelledRows& whole, const RowList& rows) {
  LabelledRows part;
  part.table = whole.table;
  part.table.row_count = rows.size();
  for (Column& column : part.table.named) {
    column = part_of(column, rows);
  }
  if (const SharedMatrix& numbered = whole.table.numbered) {
    part.table.numbered = std::make_shared<const StoredMatrix>(StoredMatrix::build(
        rows.size(), numbered->columns(),
        [&](std::size_t k, auto put) { numbered->for_each_entry(rows[k], put); }));
  }
  for (std::size_t k = 0; !whole.positive.empty() && k < rows.size(); ++k) {
    part.positive.push_back(whole.positive[rows[k]]);
  }
  return part;
}

}  // namespace

LabelledRows hold_out(LabelledRows& rows, const Split& split) {
  const auto [kept, held] = draw_rows(rows.table.row_count, split);
  if (kept.empty() || held.empty()) {
    throw InputError(fmt::format(
        "problem.holdout: a share of {} leaves none of the {} rows of {} {}; move it towards 0.5",
        split.share, rows.table.row_count, rows.table.file,
        kept.empty() ? "for training" : "held out"));
  }
  LabelledRows held_rows = part_of(rows, held);
  rows = part_of(rows, kept);
  const std::size_t positives = std::ranges::count(rows.positive, 1);
  if (!rows.positive.empty() && (positives == 0 || positives == kept.size())) {
    throw InputError(fmt::format(
        "problem.holdout: a share of {} leaves no {} row of {} for training; hold out fewer rows",
        split.share, positives == 0 ? "positive" : "negative", rows.table.file));
  }
  return held_rows;
}

}  // namespace pmqs::host
