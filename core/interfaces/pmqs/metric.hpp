#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "pmqs/views.hpp"

namespace pmqs {

/// A point of a run with its functions: exact for finite strata, else from fresh samples.
struct Observation {
  std::int64_t iteration;  ///< steps taken so far
  VectorView x;
  VectorView multipliers;
  VectorView values;     ///< f, then the g_i
  MatrixView gradients;  ///< likewise

  [[nodiscard]] auto constraints() const { return values.tail(multipliers.size()); }
};

/// Columns of the trace. A metric only watches: what it evaluates is not counted.
class Metric {
 public:
  virtual ~Metric() = default;

  [[nodiscard]] virtual std::vector<std::string> columns() const = 0;

  /// Writes one cell for each column. Observations come in the order of their iterations.
  virtual void measure(const Observation& observation, VectorOut cells) = 0;
};

}  // namespace pmqs
