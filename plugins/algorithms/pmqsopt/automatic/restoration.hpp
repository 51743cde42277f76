#pragma once

#include <array>
#include <string>
#include <utility>

#include "descent.hpp"

namespace pmqs::pmqsopt {

/// Minimises the constraints' violations alone, each as a distance. It ends near the feasible set,
/// or at a local minimum that a few jumps could not escape.
class Restoration {
 public:
  enum class State : std::uint8_t { moving, restored, infeasible };

  /// The violations of `from` set the units: the objective starts at ½.
  Restoration(Host& host, const Descent& from, ProximalStep& proximal_step)
      : projector_(host.projector()),
        weights_(weights_of(from)),
        descent_(host,
                 Landscape(from.landscape().population(), projector_, from.anchor().x, weights_),
                 proximal_step, from.anchor().x),
        best_x_(from.anchor().x),
        random_(host.settings().seed) {}

  /// Evaluates the first point. A restored state stands in for that.
  void begin() { state_ = descent_.restart(best_x_, true, tolerance); }

  /// The least violated point so far.
  [[nodiscard]] const Vector& x() const { return best_x_; }

  State step() {
    if (state_ == Descent::State::moving && ++steps_since_gain_ < patience) {
      state_ = descent_.step(tolerance);
    } else if (jumps_made_ < (has_moved() ? usual_jumps : jumps.size())) {
      jump();
    } else {
      return State::infeasible;
    }
    const Anchor& anchor = descent_.anchor();
    if (anchor.objective() < best_) {
      best_ = anchor.objective();
      best_x_ = anchor.x;
    }
    if (anchor.objective() < 0.99 * marked_) {
      marked_ = anchor.objective();
      steps_since_gain_ = 0;
    }
    return best_ <= 1e-4 ? State::restored : State::moving;
  }

  /// The names of the constraints that hold each other up at the anchor of `main`. Empty if it is
  /// feasible, or if sampling error could explain the violations.
  [[nodiscard]] std::string conflict(const Descent& main, double allowed) const {
    const Landscape& landscape = main.landscape();
    const Vector distances = distances_of(main, weights_);
    const Vector errors =
        weights_.cwiseProduct(landscape.population().value_errors().tail(weights_.size()));
    if (landscape.infeasibility(main.anchor(), allowed) <= 1 ||
        distances.squaredNorm() <= 6 * distances.dot(errors)) {
      return "";
    }
    constexpr int most_named = 10;
    const double largest = distances.maxCoeff();
    std::string names;
    int count = 0;
    for (Index i = 0; i < distances.size(); ++i) {
      if (distances[i] > 1e-3 * largest && ++count <= most_named) {
        names += (count > 1 ? " and \"" : "\"") + landscape.shape().constraints[i].name + "\"";
      }
    }
    return count > most_named ? names + " and " + std::to_string(count - most_named) + " more"
                              : names;
  }

  void keep_state(pmqs::State& state, int layout) {
    state(weights_);
    descent_.keep_state(state, layout);
    state(state_, best_x_, best_, marked_, steps_since_gain_, jumps_made_, random_);
  }

 private:
  static constexpr double tolerance = 1e-7;
  static constexpr int patience = 100;
  /// A factor on x, and a random move in units of ‖x‖. Random moves leave a saddle or a maximum of
  /// the violation. Moves towards 0 leave a plateau where sigmoids have saturated.
  static constexpr std::array<std::pair<double, double>, 10> jumps{
      {{1, 0.05}, {0.1, 0}, {0, 0}, {1, 0.5}, {1, 1}, {1, -1}, {1, 3}, {1, -3}, {1, 10}, {1, -10}}};
  /// The others are for a first point that nothing has bettered. A violation without a gradient may
  /// fall only at a high order and on one side, so they go far, and in opposite pairs.
  static constexpr std::size_t usual_jumps = 4;

  [[nodiscard]] bool has_moved() const {
    const Landscape& landscape = descent_.landscape();
    return landscape.distance_from_origin(best_x_) >
           1e-3 * std::max(landscape.origin().norm(), 1.0);
  }

  static Vector distances_of(const Descent& main, Vector weights) {
    for (Index i = 0; i < weights.size(); ++i) {
      weights[i] *= main.landscape().violation(main.anchor(), i);
    }
    return weights;
  }

  static Vector weights_of(const Descent& from) {
    const Landscape& landscape = from.landscape();
    const auto slopes = landscape.slopes().tail(landscape.shape().constraint_count()).array();
    const Vector weights =
        (slopes > 1e-100).select(slopes.inverse(), landscape.inverse_slopes(from.anchor()));
    return weights / std::max(distances_of(from, weights).stableNorm(), 1e-100);
  }

  void jump() {
    const auto [shrinkage, scatter] = jumps[jumps_made_++];
    const bool paired = jumps_made_ > usual_jumps;
    Random pair(jumps_made_ - (scatter < 0 ? 1 : 0));
    const Vector direction = normal_vector(paired ? pair : random_, best_x_.size());
    const Vector x =
        mirrored(projector_, shrinkage * best_x_ +
                                 scatter * std::max(best_x_.norm(), 1.0) * direction.normalized());
    descent_.landscape().survives([&] { state_ = descent_.restart(x, true, tolerance); });
    marked_ = infinity;
    steps_since_gain_ = 0;
  }

  Projector& projector_;
  Vector weights_;
  Descent descent_;
  Descent::State state_ = Descent::State::moving;
  Vector best_x_;
  double best_ = infinity;
  double marked_ = infinity;
  int steps_since_gain_ = 0;
  std::size_t jumps_made_ = 0;
  Random random_;
};

}  // namespace pmqs::pmqsopt
