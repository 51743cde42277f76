// The number of variables, and a Matrix Market file.
#include <cmath>
#include <sstream>

#include "fuzz/target.hpp"
#include "polyhedron/matrix_market.hpp"

namespace pmqs::fuzz {
namespace {

void try_matrix(Input input) {
  const auto columns = static_cast<int>(1 + input.choice(9));
  std::istringstream text{std::string(input.part())};
  const auto matrix = polyhedron::MatrixMarketReader(text, "rows.mtx").read(columns);
  for (const auto& [row, column, value] : matrix.entries) {
    expect(row >= 0 && row < matrix.rows && column >= 0 && column < columns,
           "an entry lies inside the matrix");
    expect(std::isfinite(value), "an entry is finite");
  }
}

const Target matrix_target("matrix", try_matrix);

}  // namespace
}  // namespace pmqs::fuzz
