// Two things give copies away. Chance repeats a row often only if it also makes many rows that
// share half of its features. And rows that are equal by chance often differ in their labels.
#include "host/data/copies.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <tuple>

#include "host/data/fingerprint.hpp"

namespace pmqs::host {
namespace {

/// The most equal rows that a row may expect by chance, if it is to tell anything.
constexpr double most_chance_repeats = 0.02;
/// Of the disagreement that labels would have at random, the most that copies show. It is not 0,
/// since some rows among them are equal by chance.
constexpr double most_disagreement = 0.1;

/// The positions of rows with equal features, by label and then by cluster.
using EqualRows = std::span<const std::size_t>;

/// Adds cells to a row's key, in any order.
struct Hasher {
  std::size_t columns;

  [[nodiscard]] std::size_t half_of(std::size_t column) const {
    return 2 * column < columns ? 0 : 1;
  }

  void add_word(RowKey& key, std::size_t column, std::uint64_t word) const {
    key.halves[half_of(column)] += mixed(mixed(column + 1) + word);
  }

  void add_number(RowKey& key, std::size_t column, double value) const {
    if (value != 0) {  // which a sparse row leaves out
      add_word(key, column, std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value));
      const bool has_many_digits = std::abs(1000 * value - std::rint(1000 * value)) > 0.02;
      key.is_continuous[half_of(column)] |= has_many_digits ? 1 : 0;
    }
  }
};

/// Calls `use` with each run of items that have the same `key_of`.
template <class Item, class KeyOf, class Use>
void for_each_run(std::span<Item> items, KeyOf key_of, Use use) {
  for (std::size_t first = 0, end = 0; first < items.size(); first = end) {
    while (end < items.size() && key_of(items[end]) == key_of(items[first])) {
      ++end;
    }
    use(items.subspan(first, end - first));
  }
}

/// For each of the distinct rows, how many of them have the same half.
std::vector<double> sharing_half(std::span<const EqualRows> distinct, std::span<const RowKey> rows,
                                 std::size_t half) {
  std::vector<std::pair<std::uint64_t, std::size_t>> sorted(distinct.size());
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    sorted[k] = {rows[distinct[k][0]].halves[half], k};
  }
  std::ranges::sort(sorted);
  std::vector<double> counts(sorted.size());
  for_each_run(
      std::span(sorted), [](const auto& each) { return each.first; },
      [&](const auto& run) {
        for (const auto& each : run) {
          counts[each.second] = static_cast<double>(run.size());
        }
      });
  return counts;
}

/// If a and b of the n distinct rows share a row's two halves, chance would repeat it about a·b/n
/// times. For a half that no other row has, a is Good and Turing's 2·N₂/N₁, from the numbers of
/// halves that occur twice and once, or 0 if its numbers are continuous.
std::vector<EqualRows> distinctive_among(std::span<const EqualRows> distinct,
                                         std::span<const RowKey> rows) {
  const std::array sharing{sharing_half(distinct, rows, 0), sharing_half(distinct, rows, 1)};
  std::array<double, 2> unshared{};
  for (std::size_t half = 0; half < 2; ++half) {
    const auto rows_with = [&](double count) {
      return static_cast<double>(std::ranges::count(sharing[half], count));
    };
    // A few more pairs than were seen keep it high in a small table.
    unshared[half] = std::min(1.0, (rows_with(2) + 10) / std::max(rows_with(1), 1.0));
  }
  const auto chance_repeats = [&](std::size_t k, std::size_t half) {
    const double other_share = sharing[1 - half][k] / static_cast<double>(distinct.size());
    if (sharing[half][k] == 1 && rows[distinct[k][0]].is_continuous[half] != 0) {
      return 0.0;
    }
    // Where the other half hardly varies, rows that share this one are seldom distinct.
    const bool is_unshared = sharing[half][k] == 1 && other_share <= 0.75;
    return (is_unshared ? unshared[half] : sharing[half][k]) * other_share;
  };
  std::vector<EqualRows> distinctive;
  for (std::size_t k = 0; k < distinct.size(); ++k) {
    if (std::min(chance_repeats(k, 0), chance_repeats(k, 1)) <= most_chance_repeats) {
      distinctive.push_back(distinct[k]);
    }
  }
  return distinctive;
}

/// Far quicker than finding them.
bool has_equal_rows(std::span<const RowKey> rows) {
  std::vector<std::uint64_t> hashes(rows.size());
  std::ranges::transform(rows, hashes.begin(),
                         [](const RowKey& row) { return row.halves[0] + row.halves[1]; });
  std::ranges::sort(hashes);
  return std::ranges::adjacent_find(hashes) != hashes.end();
}

/// Of one class.
struct Disagreement {
  double rows = 0;
  double repeated = 0;  ///< the distinctive rows that equal some other
  double observed = 0;  ///< the sum over those of the share of their equals in other classes

  [[nodiscard]] bool suggests_copies(double all_rows) const {
    return observed <= most_disagreement * repeated * (1 - rows / all_rows);
  }
};

}  // namespace

std::vector<RowKey> row_keys(const Table& table, std::span<const std::size_t> named,
                             std::span<const std::size_t> dropped,
                             std::span<const std::uint32_t> labels) {
  std::vector<RowKey> keys(table.row_count);
  const std::size_t columns = named.size() + (table.numbered ? table.numbered->columns() : 0);
  const Hasher hasher{columns};
  for (std::size_t k = 0; k < named.size(); ++k) {
    const Column& column = table.named[named[k]];
    std::vector<std::uint64_t> words(column.levels.size());
    std::ranges::transform(column.levels, words.begin(), std::hash<std::string>());
    for (std::size_t row = 0; row < column.values.size(); ++row) {
      if (column.is_text()) {
        hasher.add_word(keys[row], k, words[static_cast<std::size_t>(column.values[row])]);
      } else {
        hasher.add_number(keys[row], k, column.values[row]);
      }
    }
  }
  for (std::size_t row = 0; row < keys.size(); ++row) {
    keys[row].label = labels[row];
    keys[row].has_weight = table.weight_of(row) > 0 ? 1 : 0;
    if (table.numbered) {
      table.numbered->for_each_entry(row, [&](std::size_t column, double value) {
        if (value != 0 && !std::ranges::binary_search(dropped, column)) {
          hasher.add_number(keys[row], named.size() + column, value);
        }
      });
    }
  }
  return keys;
}

std::vector<std::int64_t> originals_of(std::span<const RowKey> rows) {
  std::vector<std::int64_t> originals(rows.size(), common_row);
  if (!has_equal_rows(rows)) {
    return originals;
  }
  std::vector<std::size_t> order;
  std::map<std::uint32_t, Disagreement> classes;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row].has_weight != 0) {
      order.push_back(row);
      ++classes[rows[row].label].rows;
    }
  }
  std::ranges::sort(order, {}, [&](std::size_t row) {
    return std::tie(rows[row].halves[0], rows[row].halves[1], rows[row].label, rows[row].cluster);
  });
  const auto features_of = [&](std::size_t row) { return rows[row].halves; };
  const auto label_of = [&](std::size_t row) { return rows[row].label; };
  std::vector<EqualRows> distinct;
  for_each_run(EqualRows(order), features_of, [&](EqualRows equal) { distinct.push_back(equal); });
  distinct = distinctive_among(distinct, rows);

  for (const EqualRows equal : distinct) {
    for_each_run(equal.size() > 1 ? equal : EqualRows(), label_of, [&](EqualRows alike) {
      Disagreement& found = classes[label_of(alike[0])];
      found.repeated += static_cast<double>(alike.size());
      found.observed += static_cast<double>(alike.size() * (equal.size() - alike.size())) /
                        static_cast<double>(equal.size() - 1);
    });
  }
  for (const EqualRows equal : distinct) {
    for_each_run(equal, label_of, [&](EqualRows alike) {
      const RowKey& first = rows[alike.front()];
      const bool is_together = first.cluster != 0 && first.cluster == rows[alike.back()].cluster;
      const bool are_copies =
          alike.size() > 1 && !is_together &&
          classes[first.label].suggests_copies(static_cast<double>(order.size()));
      for (const std::size_t row : alike) {
        originals[row] = are_copies ? static_cast<std::int64_t>(alike.front()) : single_row;
      }
    });
  }
  return originals;
}

}  // namespace pmqs::host
