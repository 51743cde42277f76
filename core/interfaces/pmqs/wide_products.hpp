// Products of matrices, at the full width of the processor that runs them. A matrix is given by
// something whose [k] points to column k. No entry's sum depends on the other columns.
#pragma once

#include <algorithm>
#include <cstring>
#include <numeric>
#include <type_traits>

#include "pmqs/wide_loops.hpp"

namespace pmqs::detail {

/// Columns that lie at equal distances.
template <class T>
struct Strided {
  T* data;
  Eigen::Index stride;

  T* operator[](Eigen::Index column) const { return data + column * stride; }
};

template <class Columns>
using EntryOf = std::remove_cvref_t<decltype(*std::declval<Columns>()[0])>;

template <class T, int lanes>
struct Pack {
  typedef T Lanes __attribute__((vector_size(lanes * sizeof(T))));  // NOLINT(modernize-use-using)
  Lanes values;

  void load(const T* entries) { std::memcpy(&values, entries, sizeof(values)); }

  [[nodiscard]] T sum() const {
    if constexpr (lanes == 2) {
      return values[0] + values[1];
    } else {
      std::array<Pack<T, lanes / 2>, 2> halves;
      std::memcpy(halves.data(), &values, sizeof(values));
      halves[0].values += halves[1].values;
      return halves[0].sum();
    }
  }

  /// Adds the lanes from `first` on to their sums.
  void add_to(double* sums, int first) const {
    std::array<T, lanes> entries;
    std::memcpy(entries.data(), &values, sizeof(values));
    for (int lane = first; lane < lanes; ++lane) {
      sums[lane] += entries[lane];
    }
  }
};

/// The sums that fill the registers: `down` by `across` packs.
template <class T, int lanes, int down, int across>
struct Tile {
  std::array<std::array<Pack<T, lanes>, across>, down> sums{};

  /// For each k and l, sums[k][l] += left[k] · right(l).
  template <class Right>
  void add(const std::array<Pack<T, lanes>, down>& left, const Right& right) {
#pragma GCC unroll 16
    for (int l = 0; l < across; ++l) {
      const auto factor = right(l);
#pragma GCC unroll 8
      for (int k = 0; k < down; ++k) {
        sums[k][l].values += left[k].values * factor.values;
      }
    }
  }
};

/// `count` columns from `first` on. Beyond the last of all, that one is repeated.
template <int count, class Columns>
auto starts_of(const Columns& columns, Eigen::Index first, Eigen::Index all) {
  std::array<const EntryOf<Columns>*, count> starts{};
  for (int k = 0; k < count; ++k) {
    starts[k] = columns[std::min(first + k, all - 1)];
  }
  return starts;
}

template <int lanes, class T, std::size_t down, std::size_t across>
auto tile_of_inner_products(const std::array<const T*, down>& left,
                            const std::array<const T*, across>& right, Eigen::Index length) {
  Tile<T, lanes, down, across> tile;
  const auto add = [&](Eigen::Index first, const Pack<T, lanes>* mask) {
    std::array<Pack<T, lanes>, down> packs;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < down; ++k) {
      packs[k].load(left[k] + first);
      packs[k].values = mask != nullptr ? packs[k].values * mask->values : packs[k].values;
    }
    tile.add(packs, [&](int l) {
      Pack<T, lanes> pack;
      pack.load(right[l] + first);
      return pack;
    });
  };
  for (Eigen::Index first = 0; first + lanes <= length; first += lanes) {
    add(first, nullptr);
  }
  if (length % lanes != 0) {  // the last pack overlaps the one before
    Pack<T, lanes> is_new{};
    for (int lane = 0; lane < lanes; ++lane) {
      is_new.values[lane] = lane >= lanes - length % lanes ? 1 : 0;
    }
    add(length - lanes, &is_new);
  }
  std::array<std::array<T, across>, down> totals{};
#pragma GCC unroll 32
  for (std::size_t place = 0; place < down * across; ++place) {
    totals[place / across][place % across] = tile.sums[place / across][place % across].sum();
  }
  return totals;
}

template <int lanes, int down, int across, class Left, class Right, class Put>
void inner_products_in_tiles(const Left& left, Eigen::Index rows, const Right& right,
                             Eigen::Index columns, Eigen::Index length, const Put& put) {
  for (Eigen::Index column = 0; column < columns; column += across) {
    for (Eigen::Index row = 0; row < rows; row += down) {
      const auto totals = tile_of_inner_products<lanes>(
          starts_of<down>(left, row, rows), starts_of<across>(right, column, columns), length);
      for (Eigen::Index l = 0; l < std::min<Eigen::Index>(across, columns - column); ++l) {
        for (Eigen::Index k = 0; k < std::min<Eigen::Index>(down, rows - row); ++k) {
          put(row + k, column + l, totals[k][l]);
        }
      }
    }
  }
}

/// Calls `put(k, l, left[k] · right[l])` for each k below `rows` and l below `columns`.
template <class Left, class Right, class Put>
void inner_products(const Left& left, Eigen::Index rows, const Right& right, Eigen::Index columns,
                    Eigen::Index length, const Put& put) {
  constexpr int lanes = 64 / sizeof(EntryOf<Left>);
  if (length < lanes) {
    for (Eigen::Index place = 0; place < rows * columns; ++place) {
      const Eigen::Index k = place % rows;
      const Eigen::Index l = place / rows;
      put(k, l, std::inner_product(left[k], left[k] + length, right[l], EntryOf<Left>{}));
    }
    return;
  }
  by_width(
      [&] { inner_products_in_tiles<lanes, 5, 5>(left, rows, right, columns, length, put); },
      [&] { inner_products_in_tiles<lanes / 2, 3, 4>(left, rows, right, columns, length, put); });
}

/// Σ terms[k] · weights[l][k] over k below `count`, which is to be added to sums[l].
template <class T>
struct Combinations {
  Strided<const T> terms;
  Strided<const T> weights;
  Eigen::Index count;
  Strided<double> sums;
  Eigen::Index sum_count;

  /// For `down` packs of entries from `first` on, without the first `done` of them.
  template <int lanes, int down, int across>
  void add_strip(Eigen::Index first, int done) const {
    struct Weight {
      T values;
    };
    for (Eigen::Index column = 0; column < sum_count; column += across) {
      const auto factors = starts_of<across>(weights, column, sum_count);
      Tile<T, lanes, down, across> tile;
      for (Eigen::Index k = 0; k < count; ++k) {
        std::array<Pack<T, lanes>, down> packs;
#pragma GCC unroll 8
        for (int part = 0; part < down; ++part) {
          packs[part].load(terms[k] + first + Eigen::Index{part} * lanes);
        }
        tile.add(packs, [&](int l) { return Weight{factors[l][k]}; });
      }
#pragma GCC unroll 32
      for (Eigen::Index place = 0; place < Eigen::Index{down} * across; ++place) {
        if (const Eigen::Index l = place / down; column + l < sum_count) {
          tile.sums[place % down][l].add_to(sums[column + l] + first + place % down * lanes, done);
        }
      }
    }
  }

  template <int lanes, int down, int across>
  void add_strips(Eigen::Index length) const {
    constexpr Eigen::Index strip = Eigen::Index{down} * lanes;
    Eigen::Index first = 0;
    for (; first + strip <= length; first += strip) {
      add_strip<lanes, down, across>(first, 0);
    }
    for (; first < length; first += lanes) {  // the last pack may overlap the one before
      const Eigen::Index start = std::min(first, length - lanes);
      add_strip<lanes, 1, 2 * across>(start, static_cast<int>(first - start));
    }
  }

  /// To the first `length` entries of each sum.
  void add(Eigen::Index length) const {
    constexpr int lanes = 64 / sizeof(T);
    if (length >= lanes) {
      by_width([&] { add_strips<lanes, 4, 5>(length); },
               [&] { add_strips<lanes / 2, 2, 5>(length); });
      return;
    }
    for (Eigen::Index place = 0; place < sum_count * count; ++place) {
      const Eigen::Index l = place / count;
      for (Eigen::Index j = 0; j < length; ++j) {
        sums[l][j] += terms[place % count][j] * weights[l][place % count];
      }
    }
  }
};

}  // namespace pmqs::detail
