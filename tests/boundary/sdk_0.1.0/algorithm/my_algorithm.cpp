#include "pmqs/sdk.hpp"

/// Stochastic gradient descent in x and ascent in λ on the Lagrangian f + λᵀg, with steps that
/// shrink as 1/√t.
class MyAlgorithm : public pmqs::Algorithm, public pmqs::Resumable {
 public:
  MyAlgorithm(const pmqs::Options& options, pmqs::Host& host)
      : host_(host),
        shape_(host.estimator().shape()),
        first_step_(options["step"].number()),
        sizes_(shape_.strata.size(), options["batch"].integer()),
        estimate_(shape_),
        x_(pmqs::start_of(host)),
        multipliers_(pmqs::start_multipliers_of(host)) {}

  /// The host calls `step` this often, and tests `stop.tolerance` itself.
  [[nodiscard]] pmqs::Plan plan() const override {
    return {.iterations = pmqs::horizon(host_.settings(), pmqs::batch_cost(sizes_))};
  }

  pmqs::Verdict step() override {
    // Each draw is a new batch. This throws if the budget is spent, so it comes before any change.
    host_.estimator().estimate(x_, {.draw = taken_, .sizes = sizes_}, estimate_.view());
    const double length = first_step_ / std::sqrt(++taken_);

    x_ -= length * estimate_.gradients.col(0);
    for (pmqs::Index i = 0; i < multipliers_.size(); ++i) {
      const double raised = multipliers_[i] + length * estimate_.values[i + 1];
      multipliers_[i] = shape_.constraints[i].equality ? raised : std::max(raised, 0.0);
      x_ -= length * multipliers_[i] * estimate_.gradients.col(i + 1);
    }
    host_.projector().project(x_);
    return pmqs::Verdict::running;
  }

  void current(pmqs::VectorOut x, pmqs::VectorOut multipliers) const override {
    x = x_;
    multipliers = multipliers_;
  }

  /// What a checkpoint must hold.
  void keep_state(pmqs::State& state) override { state(x_, multipliers_, taken_); }

 private:
  pmqs::Host& host_;
  const pmqs::Shape& shape_;
  double first_step_;
  std::vector<std::int64_t> sizes_;  ///< of a batch, for each stratum
  pmqs::EvaluationBuffer estimate_;
  pmqs::Vector x_;
  pmqs::Vector multipliers_;
  std::uint64_t taken_ = 0;
};

PMQS_EXPORT(MyAlgorithm)
