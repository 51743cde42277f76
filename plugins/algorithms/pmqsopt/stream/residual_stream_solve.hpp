#pragma once

#include "pmqsopt/stream/stream_solve.hpp"

namespace pmqs::pmqsopt {

/// Solves a stream until the KKT residuals are within `stop.tolerance`.
class ResidualStreamSolve : public StreamSolve {
 public:
  explicit ResidualStreamSolve(Host& host) : StreamSolve(host, 0) {}

  /// Noise would hide what a finer tolerance asks for.
  [[nodiscard]] Claim claim() const override { return {}; }

 private:
  /// So that a test on new samples agrees.
  static constexpr double errors_in_tolerance = 5;

  /// The last solution must have stood the test of the fresh samples. At a kink its residuals
  /// cannot tell, since they are of one gradient.
  void begin_solving() override {
    shortfall_ = samples_.is_corrected() ? error_share() : infinity;
    is_confirmed_ =
        shortfall_ <= 1 && (work_.proposal.residuals.largest() <= tolerance_ || was_at_kink_);
  }

  Need need(bool ends) override {
    constexpr double early_passes = 30;  // of a stage that is not the last
    const bool is_solved = work_.proposal.residuals.largest() <= tolerance_;
    if (!ends && (shortfall_ <= 1 || !samples_.is_corrected() || stage_passes() < early_passes)) {
      return {Need::steps};
    }
    was_at_kink_ = is_solved && !work_.proposal.witnesses.empty();
    if (is_confirmed_ && is_solved) {
      return {Need::nothing};
    }
    return {shortfall_ <= 1 && !is_solved ? Need::steps : Need::samples,
            std::isfinite(shortfall_) ? 1.2 * shortfall_ * shortfall_ : 8};
  }

  /// The largest standard error of a residual, as a multiple of what is allowed.
  [[nodiscard]] double error_share() const {
    constexpr double slack_errors = 4;  // a constraint this far inside is not active by chance
    const Index count = anchor_.multipliers.size();
    const Vector weights = anchor_.multipliers.cwiseAbs();
    const Vector gradient_errors =
        fresh_.gradient_deviations() / std::sqrt(samples_.effective_size());
    const Vector value_errors =
        fresh_.value_deviations().tail(count) / std::sqrt(samples_.effective_size());
    const auto near = anchor_.at.values.tail(count).array() > -slack_errors * value_errors.array();
    const double error = std::max({gradient_errors[0] + weights.dot(gradient_errors.tail(count)),
                                   weights.dot(value_errors),
                                   count == 0 ? 0 : near.select(value_errors, 0).maxCoeff()});
    return errors_in_tolerance *
           std::max(error / tolerance_,
                    gradient_errors[0] / work_.problem.scaling().limit(0, tolerance_));
  }

  [[nodiscard]] std::string advice() const override {
    return R"(so small an error; raise "stop.samples" or "stop.tolerance", or remove that.)";
  }

  void keep_stopping_state(State& state) override {
    state(shortfall_, is_confirmed_, was_at_kink_);
  }

  double shortfall_ = infinity;  ///< the `error_share` of this stage
  bool is_confirmed_ = false;
  bool was_at_kink_ = false;
};

}  // namespace pmqs::pmqsopt
