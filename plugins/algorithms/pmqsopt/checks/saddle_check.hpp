#pragma once

#include "pmqsopt/checks/check.hpp"

namespace pmqs::pmqsopt {

/// Steps from a generic point do not end at a saddle or a maximum. Steps from a start without a
/// gradient do, and so may those that a symmetry holds in a subspace. This descends from a few
/// random points nearby, which finds a way down even if few directions lead there.
class SaddleCheck final : public Check {
 public:
  using Check::Check;

  bool begin() override {
    const bool at_start = is_at_start();
    if (!shows_symmetry()) {
      return false;
    }
    descents_ = at_start ? 2 * pairs.size() : 2;
    edges_ = at_start ? find_edges() : Edges{};
    trials_ = 0;
    trial_.reset();
    return true;
  }

  Finding step() override {
    if (trial_ == nullptr && trials_ >= descents_ + edges_.size()) {
      return Finding::upheld;
    }
    const double tolerance = solve_.stage_tolerance();
    try {
      advance_trial(tolerance / finer);
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      trial_.reset();
      return Finding::open;
    }
    const Scaling& seen = trial_->workspace().problem.scaling();
    if (seen.is_feasible(reached(), tolerance) && penalised(reached()) < level_to_beat(seen)) {
      return Finding::refuted;
    }
    if (trials_ > descents_ || trial_->status() != Status::moving || has_returned() ||
        samples_.passes(trial_start_) >= most_passes) {
      trial_.reset();
    }
    return Finding::open;
  }

  void hand_back() override {
    solve_.restart(reached().x, Restart::cold);
    trial_.reset();
  }

  void keep_state(State& state) override {
    state(descents_, edges_, trials_, trial_start_);
    keep_optional(state, trial_, [&] { return create_controller(); });
    State::require(descents_ <= 2 * pairs.size() && (trial_ == nullptr || trials_ > 0));
  }

 private:
  using Edges = std::vector<std::pair<Index, double>>;  ///< one variable's move each

  /// Of the radius. A random offset is this small along a given direction once in a thousand times.
  static constexpr double returned = 1e-3;
  static constexpr double finer = 10;  ///< than the tolerance, since slopes near a saddle are small
  static constexpr double most_passes = 100;      ///< of one descent: about a whole solve
  static constexpr std::size_t most_edges = 200;  ///< at a pass each

  /// Two opposite points, since a term of odd order falls on one side only.
  struct Pair {
    double radius;  ///< for each variable, in its unit
    bool mirrored;  ///< or else projected, onto a face of X0
  };
  /// A symmetry needs only the first. The wide ones find terms of high order.
  static constexpr std::array<Pair, 4> pairs{
      {{0.03, true}, {0.03, false}, {0.3, true}, {0.3, false}}};

  [[nodiscard]] const Anchor& reached() const { return trial_->workspace().anchor; }

  /// Those that the Lagrangian's gradient does not press against the edge of X0.
  [[nodiscard]] std::vector<Index> free_variables() const {
    constexpr double least_pressure = 1e-4;  // beside the largest gradient seen; less is residual
    const Vector& x = anchor_.x;
    Vector gradient(x.size());
    lagrangian_gradient(anchor_.at.gradients, anchor_.multipliers, gradient);
    gradient /= std::max(scaling_.slopes()[0], tiny);
    Random random(1);
    const Vector nudge = least_pressure * normal_vector(random, x.size());
    const double length = scaling_.typical_length(x);
    const Vector freedom = projected(domain_, x - length * (gradient + nudge)) -
                           projected(domain_, x - length * (gradient - nudge));
    std::vector<Index> variables;
    for (Index j = 0; j < freedom.size(); ++j) {
      if (freedom[j] != 0) {
        variables.push_back(j);
      }
    }
    return variables;
  }

  /// Whether a free variable is still at its start, or two have the same size.
  [[nodiscard]] bool shows_symmetry() const {
    const double rounding = tie * anchor_.x.norm();
    std::vector<double> sizes;
    for (const Index j : free_variables()) {
      if (std::abs(anchor_.x[j] - scaling_.origin()[j]) <= rounding) {
        return true;
      }
      sizes.push_back(std::abs(anchor_.x[j]));
    }
    std::ranges::sort(sizes);
    const auto ties = [](double less, double more) { return more - less <= tie * more; };
    return std::ranges::adjacent_find(sizes, ties) != sizes.end();
  }

  /// The size of each variable, or a typical one if that is more.
  [[nodiscard]] Vector units() const {
    const Vector& center = anchor_.x;
    const double length = center.norm() > 0 ? center.norm() : std::sqrt(center.size());
    return center.cwiseAbs().cwiseMax(std::min(length, domain_.diameter()) /
                                      std::sqrt(center.size()));
  }

  /// In a corner of X0 the way down may be one edge, while all descents from inside lead back.
  [[nodiscard]] Edges find_edges() const {
    const Vector moves = pairs[0].radius * units();
    const Vector room = projected(domain_, anchor_.x + moves) +
                        projected(domain_, anchor_.x - moves) - 2 * anchor_.x;
    Edges edges;
    for (const Index j : free_variables()) {
      if (std::abs(room[j]) > moves[j] / 2 && edges.size() < most_edges) {
        edges.emplace_back(j, room[j]);
      }
    }
    return edges;
  }

  [[nodiscard]] Vector trial_point(std::size_t trial) const {
    Vector point = anchor_.x;
    if (trial >= descents_) {
      const auto [variable, move] = edges_[trial - descents_];
      point[variable] += move;
      return projected(domain_, point);
    }
    const Pair pair = pairs[trial / 2];
    Random random(Random(host_.settings().seed)() + trial / 2);
    point += (trial % 2 == 0 ? pair.radius : -pair.radius) *
             normal_vector(random, point.size()).cwiseProduct(units());
    return pair.mirrored ? mirrored(domain_, point) : projected(domain_, point);
  }

  [[nodiscard]] std::unique_ptr<Controller> create_controller() const {
    return std::make_unique<Controller>(problem_, work_.proximal_step);
  }

  void advance_trial(double tolerance) {
    if (trial_ != nullptr) {
      trial_->step(tolerance);
      return;
    }
    trial_start_ = samples_.estimator().evaluations();
    trial_ = create_controller();
    trial_->restart(trial_point(trials_++), Restart::cold, tolerance, &anchor_.x);
  }

  /// Along a direction that leads down, the offset would have grown.
  [[nodiscard]] bool has_returned() const {
    return (reached().x - anchor_.x).cwiseQuotient(units()).cwiseAbs().maxCoeff() <=
           returned * pairs[(trials_ - 1) / 2].radius;
  }

  Projector& domain_ = problem_.projector();
  std::size_t descents_ = 0;  ///< the first trials
  Edges edges_;               ///< the others
  std::size_t trials_ = 0;    ///< begun
  std::unique_ptr<Controller> trial_;
  std::int64_t trial_start_ = 0;  ///< in evaluations
};

}  // namespace pmqs::pmqsopt
