#pragma once

#include <string>
#include <utility>
#include <vector>

#include "pmqs/metric.hpp"
#include "pmqs/options.hpp"
#include "pmqs/state.hpp"

namespace pmqs {

/// A metric of one number. Under the option "running_mean" it adds the mean of §5.2: that of the
/// number, or of its square, over the iterates x¹ … xᵀ before step T ends. Between observations it
/// interpolates, so the mean is exact when every step is observed.
class ResidualMetric : public Metric, public Resumable {
 public:
  enum class Mean : std::uint8_t { of_values, of_squares };

  ResidualMetric(std::string name, Mean mean, const Options& options)
      : columns_{std::move(name)}, squares_(mean == Mean::of_squares) {
    if (options.has("running_mean") && options["running_mean"].flag()) {
      columns_.push_back(columns_[0] + (squares_ ? "_squared_mean" : "_mean"));
    }
  }

  virtual double residual(const Observation& observation) = 0;

  [[nodiscard]] std::vector<std::string> columns() const final { return columns_; }

  void measure(const Observation& observation, VectorOut cells) final {
    cells[0] = residual(observation);
    const double term = squares_ ? cells[0] * cells[0] : cells[0];
    const auto steps = static_cast<double>(observation.iteration);
    if (const double gap = steps - std::exchange(last_steps_, steps); gap > 0) {
      sum_ += gap * last_term_ + (term - last_term_) * (gap - 1) / 2;
    }
    last_term_ = term;
    if (cells.size() > 1) {
      cells[1] = steps > 0 ? sum_ / steps : term;
    }
  }

  /// A subclass with state of its own overrides this, and calls it.
  void keep_state(State& state) override { state(sum_, last_steps_, last_term_); }

 private:
  std::vector<std::string> columns_;
  bool squares_;
  double sum_ = 0;
  double last_steps_ = 0;
  double last_term_ = 0;
};

}  // namespace pmqs
