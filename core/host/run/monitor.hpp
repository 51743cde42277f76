#pragma once

#include <cstdint>
#include <vector>

#include "host/run/assembly.hpp"

namespace pmqs::host {

/// Decides when to measure the algorithm's current point, and keeps a trace of bounded length.
class Monitor {
 public:
  Monitor(Assembly& assembly, const Plan& plan);

  [[nodiscard]] bool is_due(std::int64_t iteration) const;

  /// Measures the metrics, unless this iteration has been measured.
  void observe(std::int64_t iteration, double seconds);

  [[nodiscard]] const Trace& trace() const { return trace_; }

  /// f, g and their gradients at x: exact, or on a fresh batch of each stream. An exact pass that
  /// the algorithm or the monitor has just made is not repeated.
  const EvaluationBuffer& evaluate(VectorIn x);

  /// For when the problem has changed its functions.
  void forget() { evaluated_point_.resize(0); }

  void keep_state(State& state);

 private:
  void keep(std::vector<double> row);

  Assembly& assembly_;
  std::vector<std::int64_t> sizes_;
  std::vector<Index> widths_;  ///< of each metric, in columns
  std::int64_t iteration_spacing_ = 0;
  std::int64_t evaluation_spacing_ = 0;
  bool spacing_grows_ = false;
  std::int64_t last_iteration_ = -1;
  std::int64_t last_evaluations_ = 0;
  std::int64_t next_evaluations_ = 0;
  std::uint64_t draws_ = 0;
  EvaluationBuffer evaluation_;
  Vector evaluated_point_;
  std::int64_t observations_ = 0;
  std::int64_t stride_ = 1;  ///< observations for each row kept
  bool last_row_is_extra_ = false;
  Trace trace_;
};

}  // namespace pmqs::host
