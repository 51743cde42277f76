#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "descent.hpp"
#include "symmetry.hpp"

namespace pmqs::pmqsopt {

/// Steps from a generic point do not end at a saddle or a maximum. Steps from a start without a
/// gradient do, and so may those that a symmetry holds in a subspace. The probe descends from a few
/// random points nearby, which finds a way down even if few directions lead there.
class SaddleProbe {
 public:
  enum class State : std::uint8_t { moving, escaped, minimum };

  /// Around the anchor of `main`, which must stay there meanwhile.
  SaddleProbe(Host& host, const Descent& main, ProximalStep& proximal_step)
      : host_(host), main_(main), proximal_step_(proximal_step) {
    if (is_at_start(main)) {
      descents_ = 2 * pairs.size();
      find_edges();
    }
  }

  /// Once escaped: a feasible point below the anchor.
  [[nodiscard]] const Vector& x() const { return descent_->anchor().x; }

  State step(double tolerance) {
    if (descent_ == nullptr && trials_ >= descents_ + edges_.size()) {
      return State::minimum;
    }
    Descent::State state = Descent::State::stalled;
    try {
      const double finer = tolerance / 10;
      state = descent_ == nullptr ? begin_trial(finer) : descent_->step(finer);
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      descent_.reset();
      return State::moving;
    }
    const Landscape& landscape = descent_->landscape();
    if (landscape.infeasibility(descent_->anchor(), tolerance) <= 1 &&
        landscape.penalised(descent_->anchor()) <
            landscape.level_below(main_.anchor(), tolerance)) {
      return State::escaped;
    }
    if (trials_ > descents_ || state != Descent::State::moving || has_returned() ||
        host_.estimator().evaluations() >= last_evaluation_) {
      descent_.reset();
    }
    return State::moving;
  }

  void keep_state(pmqs::State& state, int layout) {
    bool descending = descent_ != nullptr;
    state(trials_, last_evaluation_, descending);
    if (descending) {
      pmqs::State::require(trials_ > 0);
      if (state.is_restoring()) {
        create_descent();
      }
      descent_->keep_state(state, layout);
    }
  }

 private:
  /// Of the radius. A random offset is this small along a given direction once in a thousand times.
  static constexpr double returned = 1e-3;
  static constexpr std::int64_t most_passes = 100;  ///< of one descent
  static constexpr std::size_t most_edges = 200;    ///< at a pass each

  /// Two opposite points, since a term of odd order falls on one side only.
  struct Pair {
    double radius;  ///< for each variable, in its unit
    bool mirrored;  ///< or else projected, onto a face of X0
  };
  /// A symmetry needs only the first. The wide ones find terms of high order.
  static constexpr std::array<Pair, 4> pairs{
      {{0.03, true}, {0.03, false}, {0.3, true}, {0.3, false}}};

  /// The size of each variable, or a typical one if that is more.
  [[nodiscard]] Vector units() const {
    const Vector& center = main_.anchor().x;
    const double length = center.norm() > 0 ? center.norm() : std::sqrt(center.size());
    return center.cwiseAbs().cwiseMax(std::min(length, host_.projector().diameter()) /
                                      std::sqrt(center.size()));
  }

  /// In a corner of X0 the way down may be one edge, while all descents from inside lead back.
  void find_edges() {
    const Vector moves = pairs[0].radius * units();
    const Vector room = projected(host_.projector(), main_.anchor().x + moves) +
                        projected(host_.projector(), main_.anchor().x - moves) -
                        2 * main_.anchor().x;
    for (const Index j : free_variables(main_)) {
      if (std::abs(room[j]) > moves[j] / 2 && edges_.size() < most_edges) {
        edges_.emplace_back(j, room[j]);
      }
    }
  }

  [[nodiscard]] Vector trial_point(std::size_t trial) const {
    Vector point = main_.anchor().x;
    if (trial >= descents_) {
      const auto [variable, move] = edges_[trial - descents_];
      point[variable] += move;
      return projected(host_.projector(), point);
    }
    const Pair pair = pairs[trial / 2];
    Random random(Random(host_.settings().seed)() + trial / 2);
    point += (trial % 2 == 0 ? pair.radius : -pair.radius) *
             normal_vector(random, point.size()).cwiseProduct(units());
    return pair.mirrored ? mirrored(host_.projector(), point) : projected(host_.projector(), point);
  }

  void create_descent() {
    descent_ =
        std::make_unique<Descent>(host_, main_.landscape(), proximal_step_, main_.anchor().x);
  }

  Descent::State begin_trial(double tolerance) {
    last_evaluation_ =
        host_.estimator().evaluations() + most_passes * main_.landscape().population().size();
    create_descent();
    return descent_->restart(trial_point(trials_++), main_.anchor().x, true, tolerance);
  }

  /// Along a direction that leads down, the offset would have grown.
  [[nodiscard]] bool has_returned() const {
    return (x() - main_.anchor().x).cwiseQuotient(units()).cwiseAbs().maxCoeff() <=
           returned * pairs[(trials_ - 1) / 2].radius;
  }

  Host& host_;
  const Descent& main_;
  ProximalStep& proximal_step_;
  std::size_t descents_ = 2;                     ///< the first trials
  std::vector<std::pair<Index, double>> edges_;  ///< the others: one variable's move each
  std::unique_ptr<Descent> descent_;
  std::size_t trials_ = 0;  ///< begun
  std::int64_t last_evaluation_ = 0;
};

}  // namespace pmqs::pmqsopt
