#pragma once

#include "pmqsopt/problem/joint_quantile.hpp"
#include "pmqsopt/stochastic/stochastic_step.hpp"

namespace pmqs::pmqsopt {

/// Noise leaves stochastic steps a little off the constraints. A correction makes one exact pass,
/// for all the values and for the gradients of the constraints that may be violated. It then takes
/// the shortest step to inside their models, and checks the change of the values on a batch.
class FeasibilityCorrection {
 public:
  FeasibilityCorrection(Host& host, Batches& batches, const StochasticStep& step,
                        const Batches::Sizes& step_sizes, double tolerance)
      : host_(host),
        batches_(batches),
        step_(step),
        step_sizes_(step_sizes),
        tolerance_(tolerance) {}

  /// The evaluations to keep for a correction.
  [[nodiscard]] double cost() const {
    return batches_.pass() + (1 + most_rounds) * batches_.cost(check_sizes_);
  }

  /// On a constraint's violation. A correction aims inside, so a large size need not loosen it.
  [[nodiscard]] double limit(Index i) const {
    const double size = step_.dual().sizes()[i];
    return std::max(size > 0 ? tolerance_ * std::min(tolerance_leeway * size, 1.0) : tolerance_,
                    standard_error(i));
  }

  /// The largest violation over its limit, but at least 1, which means feasible.
  [[nodiscard]] double infeasibility(const Vector& values) const {
    double largest = 1;
    for (Index i = 0; i < count_; ++i) {
      largest = std::max(largest, violation(i, values[i + 1]) / limit(i));
    }
    return largest;
  }

  /// `feared` is how high each constraint may be. Returns the values at x, which are exact if it
  /// has not moved, and else estimates. `passes` is the work of the stage before it.
  Vector correct(Vector& x, const Vector& feared, double passes) {
    Models models = linearise(x, likeliest(feared, passes), {0, batches_.whole()});
    Vector exact = models.at.values;
    const double errors = 1 + joint_quantile((step_.dual().multipliers().array() > 0).count());
    for (Index i = 0; i < count_; ++i) {  // a stream's true value should lie inside too
      exact[i + 1] += shape_.constraints[i].equality ? 0 : errors * standard_error(i);
    }
    const double check_cost = batches_.cost(check_sizes_);
    if (infeasibility(exact) == 1 || batches_.left() < 2 * check_cost) {
      return exact;
    }
    const Vector aims = aims_at(exact);
    if (!covers(models, exact) && batches_.left() >= 3 * check_cost) {
      const double spare = std::max(batches_.left() - (cost() - batches_.pass()), check_cost);
      const Batches::Sizes sizes =
          spare < batches_.pass() ? batches_.sizes(spare) : batches_.whole();
      models = linearise(x, exact.tail(count_) - aims, batches_.fresh(sizes));
    }
    const Batch check = batches_.fresh(check_sizes_);
    const Vector offset = exact - batches_.values(x, check);
    Vector values = exact;
    double share = 1;
    for (int round = 0; round < most_rounds && batches_.left() >= check_cost; ++round) {
      const Vector trial = nearest_point(x, models, share * (values.tail(count_) - aims));
      const Vector found = batches_.values_or_infinity(trial, check) + offset;
      if (!(distance(found, aims) < distance(values, aims))) {
        share /= 4;  // the models do not reach so far
        continue;
      }
      x = trial;
      values = found;
      if (distance(values, aims / 2) == 0) {
        break;
      }
    }
    return values;
  }

 private:
  static constexpr int most_rounds = 3;  ///< with the same gradients, so later ones gain little

  /// Linear models of weighted sums of the constraints.
  struct Models {
    Matrix weights;
    std::vector<std::uint8_t> equality;
    EvaluationBuffer at;  ///< its first gradient is the subproblem's objective, 0
  };

  [[nodiscard]] static Batches::Sizes check_sizes(const Batches& batches) {
    constexpr double checks_in_pass = 16;  // so that the rounds take a quarter of a pass
    constexpr double fewest = 128;         // below this a change is mostly noise
    constexpr double most = 4096;          // gives it to a tenth
    return batches.sizes(std::clamp(batches.pass() / checks_in_pass, fewest, most));
  }

  /// Of a constraint's value in a pass.
  [[nodiscard]] double standard_error(Index i) const {
    return shape_.has_stream()
               ? std::sqrt(step_.dual().noises()[i] * batches_.cost(step_sizes_) / batches_.pass())
               : 0;
  }

  [[nodiscard]] double violation(Index i, double value) const {
    return violation_of(shape_.constraints[i], value);
  }

  /// Turns a constraint's value into a distance.
  [[nodiscard]] double slope(Index i) const {
    const Vector& responses = step_.dual().responses();
    return std::sqrt(responses[i] > 0 ? responses[i] : std::max(responses.maxCoeff(), tiny));
  }

  [[nodiscard]] double distance(const Vector& values, const Vector& aims) const {
    double largest = 0;
    for (Index i = 0; i < count_; ++i) {
      largest = std::max(largest, violation(i, values[i + 1] - aims[i]) / slope(i));
    }
    return all_finite(values) ? largest : infinity;
  }

  /// Inequalities aim half as far inside as the worst constraint is outside, to allow for the
  /// estimates. A stream's values hold a margin of standard errors already, so a fifth will do.
  [[nodiscard]] Vector aims_at(const Vector& values) const {
    const double depth = shape_.has_stream() ? 0.2 : 0.5;
    Vector aims = Vector::Zero(count_);
    const double outside = distance(values, aims);
    for (Index i = 0; i < count_; ++i) {
      aims[i] = shape_.constraints[i].equality ? 0 : -depth * outside * slope(i);
    }
    return aims;
  }

  [[nodiscard]] bool covers(const Models& models, const Vector& values) const {
    for (Index i = 0; i < count_; ++i) {
      if (violation(i, values[i + 1]) > limit(i) && !models.weights.row(1 + i).any()) {
        return false;
      }
    }
    return true;
  }

  /// Each gradient costs a backward pass over all rows, which should stay well below the stage's
  /// work. So if only a few constraints are too many, those that are least feared go without.
  [[nodiscard]] Vector likeliest(Vector feared, double passes) const {
    constexpr double fewest = 4;
    constexpr Index few = 4;  // times as many as there is time for
    const auto count = static_cast<Index>(std::max(passes / 2, fewest));
    std::vector<std::pair<double, Index>> ranked;
    for (Index i = 0; i < count_; ++i) {
      if (const double excess = violation(i, feared[i]); excess > 0) {
        ranked.emplace_back(-excess / slope(i), i);
      }
    }
    std::ranges::sort(ranked);
    for (Index k = count; k < std::ssize(ranked) && std::ssize(ranked) <= few * count; ++k) {
      feared[ranked[k].second] = 0;
    }
    return feared;
  }

  /// Of the constraints with an `excess`. If they are too many to have a gradient each, they share
  /// them, as surrogate constraints do.
  Models linearise(const Vector& x, const Vector& excess, Batch batch) {
    constexpr Index entries = 20000000;  // in the gradients: 160 MB
    const Index room = std::clamp<Index>(entries / shape_.dimension, 4, 64);
    std::vector<Index> chosen;
    for (Index i = 0; i < count_; ++i) {
      if (violation(i, excess[i]) > 0) {
        chosen.push_back(i);
      }
    }
    const bool shared = std::ssize(chosen) > room;
    const Index sums = std::min(std::ssize(chosen), room);
    Models models{Matrix::Zero(1 + count_, sums), std::vector<std::uint8_t>(sums),
                  EvaluationBuffer(shape_, 1 + sums)};
    for (Index k = 0; const Index i : chosen) {
      models.weights(1 + i, k % room) = shared ? excess[i] / slope(i) / slope(i) : 1;
      models.equality[k++ % room] = !shared && shape_.constraints[i].equality ? 1 : 0;
    }
    auto& [values, gradients] = models.at;
    batches_.estimator().estimate_weighted(
        x, batch, Weighting(models.weights),
        {{values.data(), values.size()}, {gradients.data() + x.size(), x.size(), sums}});
    return models;
  }

  /// In the steps' metric, and such that the models fall by `excess`.
  Vector nearest_point(const Vector& x, const Models& models, const Vector& excess) {
    constexpr double stiffness = 1e3;  // σ_i over what would halve a violation; leaves a thousandth
    const Index sums = models.weights.cols();
    Vector levels(sums);
    Vector penalties(sums);
    for (Index k = 0; k < sums; ++k) {
      const double response = step_.metric().response(models.at.gradients.col(1 + k));
      levels[k] = response > tiny ? models.weights.col(k).tail(count_).dot(excess) : 0;
      penalties[k] = response > tiny ? stiffness / response : 1;
    }
    std::vector<Symmetric> matrices(1 + sums);
    matrices[0] = step_.metric().matrix();
    const Vector zeros = Vector::Zero(sums);
    Vector next(x.size());
    Vector multipliers(sums);
    host_.solver().solve({.domain = host_.projector(),
                          .center = {x.data(), x.size()},
                          .constraint_values = {levels.data(), sums},
                          .gradients = {models.at.gradients.data(), x.size(), 1 + sums},
                          .curvatures = matrices,
                          .multipliers = {zeros.data(), sums},
                          .penalties = {penalties.data(), sums},
                          .equality = models.equality,
                          .proximal_weight = step_.metric().proximal_weight()},
                         next, multipliers);
    return next;
  }

  Host& host_;
  Batches& batches_;
  const Shape& shape_ = batches_.shape();
  Index count_ = shape_.constraint_count();
  Batches::Sizes check_sizes_ = check_sizes(batches_);
  const StochasticStep& step_;
  const Batches::Sizes& step_sizes_;
  double tolerance_;
};

}  // namespace pmqs::pmqsopt
