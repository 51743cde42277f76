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

  /// After each step. Keeps an exact pass that the algorithm has made at its current point.
  void note_exact_pass();

  /// Measures the metrics, unless this iteration has been measured. Rows other than the last may be
  /// measured on a fixed sample of finite data: always for a large model, and else where the
  /// manifest leaves the spacing open and an exact pass would cost too much.
  void observe(std::int64_t iteration, double seconds, bool is_last = false);

  [[nodiscard]] const Trace& trace() const { return trace_; }
  [[nodiscard]] std::int64_t observations() const { return observations_; }

  /// f, g and their gradients at x: exact, or on a fresh batch of each stream. An exact pass that
  /// the algorithm or the monitor has just made in doubles is not repeated.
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

  /// `work` is the algorithm's since the row before, in evaluations. Returns false, with NaN in
  /// the row, if `stop.samples` leaves too few for it.
  bool measure(std::int64_t iteration, std::int64_t work, bool is_last, std::vector<double>& row);
  const EvaluationBuffer* evaluate_for_row(VectorIn x, std::int64_t work, bool is_last);
  [[nodiscard]] std::int64_t allowed_samples() const;
  [[nodiscard]] bool can_afford(const std::vector<std::int64_t>& sizes) const;
  bool recall(VectorIn x);
  void keep(std::vector<double> row);

  Assembly& assembly_;
  std::vector<std::int64_t> sizes_;
  std::vector<Index> widths_;  ///< of each metric, in columns
  std::vector<Reads> reads_;
  std::vector<std::int64_t> sample_sizes_;
  bool watches_lagrangian_ = false;  ///< of a large model
  std::int64_t exact_passes_ = 0;    ///< of the algorithm, when last noted
  EvaluationBuffer sampled_{Shape{}};
  Lagrangian lagrangian_;
  std::int64_t iteration_spacing_ = 0;
  std::int64_t evaluation_spacing_ = 0;
  bool has_default_spacing_ = false;
  std::int64_t last_iteration_ = -1;
  std::int64_t last_evaluations_ = 0;
  std::int64_t next_evaluations_ = 0;
  std::int64_t earlier_samples_ = 0;  ///< that the trace took before the run was resumed
  std::uint64_t draws_ = 0;
  EvaluationBuffer evaluation_;
  Vector evaluated_point_;
  bool may_be_rough_ = false;  ///< `evaluation_` then serves only for the rows before the last
  std::int64_t observations_ = 0;
  std::int64_t stride_ = 1;  ///< observations for each row kept
  bool last_row_is_extra_ = false;
  Trace trace_;
};

}  // namespace pmqs::host
