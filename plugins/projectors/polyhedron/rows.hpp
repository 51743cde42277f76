#pragma once

#include <filesystem>
#include <fstream>

#include "matrix_market.hpp"
#include "pmqs/options.hpp"
#include "pmqs/quadratic/kkt_system.hpp"

namespace pmqs::polyhedron {

inline MatrixEntries entries_in_file(const Options& matrix, Index dimension) {
  std::error_code unknown;
  std::ifstream file;
  if (std::filesystem::is_regular_file(matrix.text(), unknown)) {
    file.open(matrix.text());
  }
  if (!file.is_open()) {
    throw InputError(matrix.text() + ": cannot open the file; check the path");
  }
  return MatrixMarketReader(file, matrix.text()).read(dimension);
}

inline MatrixEntries entries_of_rows(const Options& matrix, Index dimension) {
  MatrixEntries found;
  for (const Options& row : matrix.items()) {
    if (!row.is_list()) {
      row.refuse("must be a list with a number for each variable");
    }
    for (int column = 0; const double value : row.numbers(dimension)) {
      found.entries.push_back({static_cast<int>(found.rows), column++, value});
    }
    ++found.rows;
  }
  return found;
}

inline MatrixEntries listed_entries(const Options& matrix, Index dimension) {
  const auto whole = [](const Options& given, std::int64_t least, std::int64_t most) {
    if (given.integer() < least || given.integer() > most) {
      given.refuse("must be a whole number from " + std::to_string(least) + " to " +
                   std::to_string(most));
    }
    return static_cast<int>(given.integer());
  };
  if (!matrix.has("rows") || !matrix.has("columns") || !matrix.has("entries") ||
      matrix.keys().size() != 3) {
    matrix.refuse(R"(needs the keys "rows", "columns" and "entries", and no others)");
  }
  if (matrix["columns"].integer() != dimension) {
    matrix.refuse("has " + matrix["columns"].json() + " columns; give it one for each of the " +
                  std::to_string(dimension) + " variables");
  }
  MatrixEntries found{whole(matrix["rows"], 0, MatrixEntries::most_rows), {}};
  for (const Options& entry : matrix["entries"].items()) {
    const std::vector<Options> parts = entry.items();
    if (parts.size() != 3) {
      entry.refuse("must be a list of a row, a variable and a value");
    }
    found.entries.push_back(
        {whole(parts[0], 1, found.rows) - 1, whole(parts[1], 1, dimension) - 1, parts[2].number()});
  }
  return found;
}

/// The option "matrix", without its zeros.
inline quadratic::SparseRows read_rows(const Options& matrix, Index dimension) {
  const auto read = matrix.is_text()   ? entries_in_file
                    : matrix.is_list() ? entries_of_rows
                                       : listed_entries;
  const MatrixEntries found = read(matrix, dimension);
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(found.entries.size());
  for (const auto& [row, column, value] : found.entries) {
    triplets.emplace_back(row, column, value);
  }
  quadratic::SparseRows rows(found.rows, dimension);
  rows.setFromTriplets(triplets.begin(), triplets.end());
  rows.prune([](Index, Index, double value) { return value != 0; });
  if (!all_finite(VectorView(rows.valuePtr(), rows.nonZeros()))) {
    matrix.refuse("has entries at one place whose sum is not finite; use smaller units");
  }
  return rows;
}

}  // namespace pmqs::polyhedron
