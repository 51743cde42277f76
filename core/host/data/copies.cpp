// Two things give copies away. Chance repeats a row often only if it also makes many rows that
// share half of its features. And rows that are equal by chance often differ in their labels.
#include "host/data/copies.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <tuple>
#include <unordered_map>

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

/// Calls `use` with each run of positions that have the same `key_of`.
template <class KeyOf, class Use>
void for_each_run(std::span<const std::size_t> positions, KeyOf key_of, Use use) {
  for (std::size_t first = 0, end = 0; first < positions.size(); first = end) {
    while (end < positions.size() && key_of(positions[end]) == key_of(positions[first])) {
      ++end;
    }
    use(positions.subspan(first, end - first));
  }
}

/// If a and b of the n distinct rows share a row's two halves, chance would repeat it about a·b/n
/// times. It does not repeat a half of continuous numbers that no other row has.
void keep_distinctive(std::vector<EqualRows>& distinct, std::span<const RowKey> rows) {
  std::array<std::unordered_map<std::uint64_t, double>, 2> sharing;
  for (const EqualRows equal : distinct) {
    ++sharing[0][rows[equal[0]].halves[0]];
    ++sharing[1][rows[equal[0]].halves[1]];
  }
  const double most_product = most_chance_repeats * static_cast<double>(distinct.size());
  std::erase_if(distinct, [&](EqualRows equal) {
    const RowKey& row = rows[equal[0]];
    const double a = sharing[0][row.halves[0]];
    const double b = sharing[1][row.halves[1]];
    return a * b > most_product && (a > 1 || row.is_continuous[0] == 0) &&
           (b > 1 || row.is_continuous[1] == 0);
  });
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
  const auto half_of = [=](std::size_t column) { return 2 * column < columns ? 0 : 1; };
  const auto add = [&](std::size_t row, std::size_t column, std::uint64_t word) {
    keys[row].halves[half_of(column)] += mixed(mixed(column + 1) + word);
  };
  const auto add_number = [&](std::size_t row, std::size_t column, double value) {
    if (value != 0) {  // which a sparse row leaves out
      add(row, column, std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value));
      const bool has_many_digits = std::abs(1000 * value - std::rint(1000 * value)) > 0.02;
      keys[row].is_continuous[half_of(column)] |= has_many_digits ? 1 : 0;
    }
  };
  for (std::size_t k = 0; k < named.size(); ++k) {
    const Column& column = table.named[named[k]];
    std::vector<std::uint64_t> words(column.levels.size());
    std::ranges::transform(column.levels, words.begin(), std::hash<std::string>());
    for (std::size_t row = 0; row < column.values.size(); ++row) {
      if (column.is_text()) {
        add(row, k, words[static_cast<std::size_t>(column.values[row])]);
      } else {
        add_number(row, k, column.values[row]);
      }
    }
  }
  for (std::size_t row = 0; row < keys.size(); ++row) {
    keys[row].label = labels[row];
    keys[row].has_weight = table.weight_of(row) > 0 ? 1 : 0;
    if (table.numbered) {
      table.numbered->for_each_entry(row, [&](std::size_t column, double value) {
        if (value != 0 && !std::ranges::binary_search(dropped, column)) {
          add_number(row, named.size() + column, value);
        }
      });
    }
  }
  return keys;
}

std::vector<std::int64_t> originals_of(std::span<const RowKey> rows) {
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
  for_each_run(order, features_of, [&](EqualRows equal) { distinct.push_back(equal); });
  keep_distinctive(distinct, rows);

  for (const EqualRows equal : distinct) {
    for_each_run(equal.size() > 1 ? equal : EqualRows(), label_of, [&](EqualRows alike) {
      Disagreement& found = classes[label_of(alike[0])];
      found.repeated += static_cast<double>(alike.size());
      found.observed += static_cast<double>(alike.size() * (equal.size() - alike.size())) /
                        static_cast<double>(equal.size() - 1);
    });
  }
  std::vector<std::int64_t> originals(rows.size(), common_row);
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
