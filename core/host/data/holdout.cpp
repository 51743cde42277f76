#include "host/data/holdout.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>
#include <random>

#include "host/data/table/spelling.hpp"
#include "host/ranks/deal.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using Places = std::vector<std::size_t>;

std::size_t held_count(std::size_t count, const Split& split) {
  return static_cast<std::size_t>(split.given ? std::ranges::count(split.given->is_held_out, true)
                                              : std::llround(split.share * count));
}

/// Calls `use(row, part)` for this rank's rows, with 0 for a kept one and 1 for a held one. The
/// parts are drawn by selection sampling, and each is dealt by itself. Unlike the standard
/// distributions, the engine gives the same numbers everywhere.
template <class Use>
void draw_rows(std::size_t count, const Ranks& ranks, const Split& split, Use use) {
  const std::size_t wanted = held_count(count, split);
  const Deal deal(ranks);
  std::mt19937_64 random(split.seed);
  std::array<std::size_t, 2> sizes{};
  for (std::size_t row = 0; row < count; ++row) {
    const bool is_held_out = split.given ? split.given->is_held_out.at(row)
                                         : random() % (count - row) < wanted - sizes[1];
    const std::size_t part = is_held_out ? 1 : 0;
    if (deal.is_own(sizes[part]++)) {
      use(row, part);
    }
  }
}

Column part_of(const Column& whole, const Places& rows, const Ranks& ranks) {
  Column part = whole;
  if (!whole.fault.empty()) {
    return part;
  }
  part.values = {};
  part.levels.clear();
  part.missing_count = 0;
  std::vector<double> uses(whole.levels.size());
  if (whole.is_text()) {
    for (const std::size_t row : rows) {
      ++uses[static_cast<std::size_t>(whole.values[row])];
    }
    ranks.sum(uses);
  }
  std::vector<double> positions(uses.size());
  for (std::size_t level = 0; level < uses.size(); ++level) {
    if (uses[level] > 0) {
      positions[level] = part.levels.size();
      part.levels.push_back(whole.levels[level]);
      part.missing_count += whole.missing_count > 0 && whole.levels[level] == missing_level
                                ? static_cast<std::size_t>(uses[level])
                                : 0;
    }
  }
  if (whole.is_text()) {
    for (const std::size_t row : rows) {
      part.values.push_back(positions[static_cast<std::size_t>(whole.values[row])]);
    }
  } else {
    part.values = whole.values.part(rows);
  }
  std::size_t gaps = 0;
  part.values.for_each_stored(
      [&](std::size_t, double value) { gaps += std::isnan(value) ? 1 : 0; });
  part.missing_count += ranks.total(gaps);
  return part;
}

LabelledRows part_of(const LabelledRows& whole, const Places& rows) {
  LabelledRows part;
  part.table = whole.table;
  part.table.row_count = rows.size();
  part.table.rows_elsewhere = whole.table.ranks.total(rows.size()) - rows.size();
  for (Column& column : part.table.named) {
    column = part_of(column, rows, whole.table.ranks);
  }
  if (const SharedMatrix& numbered = whole.table.numbered) {
    part.table.numbered = std::make_shared<const StoredMatrix>(StoredMatrix::build(
        rows.size(), numbered->columns(),
        [&](std::size_t k, auto put) { numbered->for_each_entry(rows[k], put); }));
  }
  part.classes.names = whole.classes.names;
  for (std::size_t k = 0; !part.classes.names.empty() && k < rows.size(); ++k) {
    part.classes.of_row.push_back(whole.classes.of_row[rows[k]]);
  }
  return part;
}

}  // namespace

std::vector<double> GivenSplit::cluster_weights(const Table& table, bool held_out) const {
  const std::vector<std::uint32_t> own = part_of(clusters, held_out);
  std::vector<double> totals(clusters.size());
  for (std::size_t row = 0; row < own.size(); ++row) {
    totals.at(own[row]) += table.weight_of(row);
  }
  std::vector<double> weights(own.size());
  std::ranges::transform(own, weights.begin(), [&](std::uint32_t each) { return totals[each]; });
  return weights;
}

std::size_t GivenSplit::effective_rows() const {
  const auto rows = static_cast<double>(std::ranges::count(is_held_out, true));
  const std::vector<double> sizes = cluster_weights(Table(), true);
  return std::llround(sizes.empty() ? rows : rows * rows / std::reduce(sizes.begin(), sizes.end()));
}

std::vector<std::uint64_t> held_out_positions(const Split& split, std::size_t rows) {
  std::vector<std::uint64_t> held;
  draw_rows(rows, {}, split, [&](std::size_t row, std::size_t part) {
    if (part == 1) {
      held.push_back(row);
    }
  });
  return held;
}

std::vector<bool> own_rows_after(const Split& split, const Table& table) {
  std::vector<bool> own(table.total_rows());
  draw_rows(own.size(), table.ranks, split,
            [&](std::size_t row, std::size_t /*part*/) { own[row] = true; });
  return own;
}

LabelledRows hold_out(LabelledRows& rows, const Split& split) {
  const std::size_t count = rows.table.total_rows();
  if (split.given && split.given->is_held_out.size() != count) {
    throw InputError(rows.table.file + ": some rows have no label; leave them out");
  }
  if (const std::size_t held = held_count(count, split); held == 0 || held == count) {
    throw InputError(fmt::format(
        "problem.holdout: a share of {} leaves none of the {} rows of {} {}; move it towards 0.5",
        split.share, count, rows.table.file, held == count ? "for training" : "held out"));
  }
  std::array<Places, 2> parts;
  std::size_t place = 0;
  draw_rows(count, rows.table.ranks, split,
            [&](std::size_t /*row*/, std::size_t part) { parts[part].push_back(place++); });
  LabelledRows held_rows = part_of(rows, parts[1]);
  rows = part_of(rows, parts[0]);
  if (const std::optional<std::string> absent = empty_class(rows)) {
    throw InputError(fmt::format(
        R"(problem.holdout: a share of {} leaves no "{}" row of {} for training; hold out fewer rows)",
        split.share, *absent, rows.table.file));
  }
  return held_rows;
}

}  // namespace pmqs::host
