// The hash is a sum over the rows, so ranks can add theirs up. A row's part depends on its number
// and its values, and not on how they are stored.
#include "host/data/fingerprint.hpp"

#include <fmt/format.h>

#include <bit>
#include <numeric>

#include "host/data/data_set.hpp"
#include "host/ranks/deal.hpp"
#include "pmqs/wide_loops.hpp"

namespace pmqs::host {
namespace {

/// Odd, so that a change of one word always shows.
std::uint32_t factor_of(std::size_t column) {
  return static_cast<std::uint32_t>(mixed(column + 1)) | 1U;
}

/// A byte stands for itself: zeros add nothing, and rows of bytes can use vectors.
template <class Value>
std::uint32_t word_of(Value value) {
  if (std::is_same_v<Value, std::uint8_t> || width_of(value) == Width::bytes) {
    return static_cast<std::uint8_t>(value);
  }
  return mixed(std::bit_cast<std::uint64_t>(static_cast<double>(value)));
}

using RowWords = std::vector<std::uint32_t>;

void add_words(const kernels::DenseRows& matrix, std::size_t first_column, RowWords& words) {
  std::vector<std::uint32_t> factors(matrix.columns);
  for (std::size_t column = 0; column < factors.size(); ++column) {
    factors[column] = factor_of(first_column + column);
  }
  const auto add = [&](const auto* values) {
    for (std::uint32_t& word : words) {
      std::uint32_t sum = 0;
      for (const std::uint32_t factor : factors) {
        sum += factor * word_of(*values++);
      }
      word += sum;
    }
  };
  std::visit([&](const auto* values) { detail::at_full_width([&] { add(values); }); },
             matrix.values);
}

void add_words(const kernels::SparseRows& matrix, std::size_t first_column, RowWords& words) {
  const auto add = [&](const auto* values) {
    for (std::size_t row = 0; row < words.size(); ++row) {
      for (std::size_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
        words[row] += factor_of(first_column + matrix.indices[entry]) * word_of(values[entry]);
      }
    }
  };
  std::visit(add, matrix.values);
}

std::uint64_t hash_of_table(const Table& table) {
  RowWords words(table.row_count);
  for (std::size_t k = 0; k < table.named.size(); ++k) {
    const std::uint32_t factor = table.named[k].is_hashed ? factor_of(k) : 0;
    table.named[k].values.for_each_stored(
        [&](std::size_t row, double value) { words[row] += factor * word_of(value); });
  }
  if (table.numbered) {
    table.numbered->with_rows([&](const auto& rows) {
      if constexpr (requires { rows.values; }) {  // numbered columns have no codes
        add_words(rows, table.named.size(), words);
      }
    });
  }
  const Deal deal(table.ranks);
  std::uint64_t own = 0;
  for (std::size_t place = 0; place < words.size(); ++place) {
    own += mixed(mixed(deal.row_at(place)) + words[place]);
  }
  const std::vector<std::uint64_t> parts = table.ranks.join(std::vector{own});
  return std::reduce(parts.begin(), parts.end(), hash_of_names(table));
}

}  // namespace

std::uint64_t hash_of_names(const Table& table) {
  std::uint64_t hash = 0;
  const auto add = [&](const std::string& text) {
    for (const unsigned char letter : text) {
      hash = mixed(hash + letter);
    }
    hash = mixed(~hash);
  };
  for (const Column& column : table.named) {
    if (column.is_hashed) {
      add(column.name);
      std::ranges::for_each(column.levels, add);
    }
  }
  return hash;
}

std::string DataSet::fingerprint() const {
  const std::uint64_t of_training = hash_of_table(table());
  return fmt::format("{} rows of {} features with the hash {:016x}",
                     table().total_rows() + held_out().table.total_rows(), features().columns(),
                     mixed(of_training) + hash_of_table(held_out().table));
}

}  // namespace pmqs::host
