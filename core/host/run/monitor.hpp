#pragma once

#include <cstdint>
#include <vector>

#include "host/run/assembly.hpp"
#include "host/run/lagrangian.hpp"

namespace pmqs::host {

/// Decides when to measure the algorithm's current point, and keeps a trace of bounded length.
class Monitor {
 public:
  Monitor(Assembly& assembly, const Plan& plan);

  [[nodiscard]] bool is_due(std::int64_t iteration) const;

  /// Measures the metrics, unless this iteration has been measured. A large model is measured on a
  /// fixed sample of its rows, except in the last row of the trace.
  void observe(std::int64_t iteration, double seconds, bool is_last = false);

  [[nodiscard]] const Trace& trace() const { return trace_; }
  [[nodiscard]] std::int64_t observations() const { return observations_; }

  /// f, g and their gradients at x: exact, or on a fresh batch of each stream. An exact pass that
  /// the algorithm or the monitor has just made is not repeated.
  const EvaluationBuffer& evaluate(VectorIn x);

  /// The same with one gradient, for finite strata.
  const Lagrangian& evaluate_lagrangian(VectorIn x, VectorIn multipliers);

  /// For when the problem has changed its functions.
  void forget() {
    evaluated_point_.resize(0);
    lagrangian_.forget();
  }

  void keep_state(State& state);

 private:
  /// What a metric has declared that it reads.
  enum class Reads : std::uint8_t { values, lagrangian, all_gradients };

  [[nodiscard]] bool is_sampling() const { return !sample_sizes_.empty(); }
  void measure(std::int64_t iteration, bool is_last, std::vector<double>& row);
  void keep(std::vector<double> row);

  Assembly& assembly_;
  std::vector<std::int64_t> sizes_;
  std::vector<Index> widths_;  ///< of each metric, in columns
  std::vector<Reads> reads_;
  std::vector<std::int64_t> sample_sizes_;  ///< empty unless a large model's trace is sampled
  Lagrangian lagrangian_;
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
