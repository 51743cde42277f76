#include <deque>

#include "dual_active_set.hpp"
#include "pmqs/domain_faces.hpp"
#include "pmqs/export.hpp"

namespace pmqs::active_set {
namespace {

/// Of X0 only the projection is known. Bounds and equalities describe a box or a simplex exactly.
/// Any other set is cut off by tangent planes, as steps leave it. The planes are further functions
/// of the subproblem.
class ActiveSet final : public CutSolver, public Resumable {
 public:
  ActiveSet(const Options& options, Host& host)
      : separable_(host.provides("projector.separable")),
        dual_(host, options["max_pivots"].number()) {}

  SolveReport solve_cuts(const CutSubproblem& subproblem, VectorOut x,
                         VectorOut multipliers) override {
    constexpr int most_planes = 30;  // for one solve; the next keeps them
    bind(subproblem);
    const std::int64_t first_pivot = dual_.pivots();
    for (int planes = 0;; ++planes) {
      bind_planes(subproblem);
      const Vector reached =
          subproblem.center + dual_.solve(subproblem.proximal_weight,
                                          faces_.lower - subproblem.center,
                                          faces_.upper - subproblem.center, subproblem.accuracy);
      x = reached;
      subproblem.domain.project(x);
      const Vector normal = reached - x;
      const bool is_cut_short = planes == most_planes || dual_.is_cut_short();
      const bool is_near =
          normal.cwiseAbs().dot(slopes_) <= subproblem.accuracy * dual_.promised_gain();
      if (is_cut_short || is_near || !(normal.norm() > rounding_error(reached))) {
        for (Index i = 0; i < multipliers.size(); ++i) {
          multipliers[i] = dual_.function(i + 1).multiplier;
        }
        return {dual_.pivots() - first_pivot, !is_cut_short};
      }
      add_plane(normal.normalized(), x);
    }
  }

  void keep_state(State& state) override {
    state.version(1);
    state(dual_, faces_, planes_, first_plane_, last_id_, largest_proximal_, slopes_);
    State::require(dual_.function_count() == first_plane_ + std::ssize(planes_));
  }

 private:
  /// normalᵀx ≤ level.
  struct Plane {
    Vector normal;
    double level = 0;
    bool equality = false;
    pmqs_cut cut{};

    void keep_state(State& state) { state(normal, level, equality, cut.id); }
  };

  void bind(const CutSubproblem& subproblem) {
    const Index dimension = subproblem.center.size();
    if (faces_.center.size() == 0) {
      faces_.find(subproblem.domain, separable_, subproblem.center);
      confirm_bounds(subproblem.domain, subproblem.center);
    }
    if (!dual_.continues_in(subproblem) || first_plane_ != std::ssize(subproblem.functions)) {
      dual_.clear(dimension, subproblem.units);
      first_plane_ = std::ssize(subproblem.functions);
      planes_.clear();
      for (const Vector& normal : faces_.normals) {
        planes_.push_back(plane(normal, faces_.center, true));
      }
      largest_proximal_ = 0;
      slopes_.setZero(dimension);
    }
    Vector slopes = Vector::Zero(dimension);
    for (Index i = 0; const pmqs_cut_function& function : subproblem.functions) {
      dual_.bind(i, function);
      Vector gradient = Vector::Zero(dimension);
      for (const pmqs_cut_term& term : terms_of(function)) {
        gradient += gradient_of(cuts_of(term).back(), dimension);
      }
      slopes += (i++ == 0 ? 1 : function.price) * gradient.cwiseAbs();
    }
    slopes_ = slopes_.cwiseMax(slopes);
    largest_proximal_ = std::max(largest_proximal_, subproblem.proximal_weight);
  }

  void bind_planes(const CutSubproblem& subproblem) {
    constexpr double stiffness = 1e14;  // σ/α; above any constraint's, so that X0 wins a conflict
    for (Index i = first_plane_; Plane & each : planes_) {
      each.cut.gradient = each.normal.data();
      const pmqs_cut_term term{&each.cut, 1};
      const bool is_known =
          i < dual_.function_count() && dual_.function(i).terms[0].key_id == each.cut.id;
      dual_.bind(i,
                 {&term, 1, each.normal.dot(subproblem.center) - each.level, each.equality ? 1 : 0,
                  is_known ? dual_.function(i).multiplier : 0, stiffness * largest_proximal_, 0});
      ++i;
    }
  }

  /// How far from X0 a point may be merely because it misses the known equalities a little. The
  /// normal of so short a way is noise, and its plane would cut off a part of X0.
  [[nodiscard]] double rounding_error(const Vector& point) const {
    double missed = 0;
    for (const Vector& normal : faces_.normals) {
      missed += std::abs(normal.dot(point - faces_.center));
    }
    return 2 * std::sqrt(point.size()) * missed + 1e-13 * point.norm();
  }

  Plane plane(const Vector& normal, VectorIn through, bool equality) {
    return {normal, normal.dot(through), equality, {++last_id_, nullptr, 0, 0}};
  }

  /// Beyond twice as many planes as can be active, it takes the place of an idle one.
  void add_plane(const Vector& normal, VectorIn through) {
    constexpr Index spare_planes = 20;
    const Index count = std::ssize(planes_);
    for (Index k = 0; count >= 2 * dual_.active_count() + spare_planes && k < count; ++k) {
      const Index old = (dual_.pivots() + k) % count;
      if (!dual_.function(first_plane_ + old).is_active && !planes_[old].equality) {
        planes_[old] = plane(normal, through, false);
        return;
      }
    }
    planes_.push_back(plane(normal, through, false));
  }

  /// Random points may have missed the far side of a set such as the ℓ1 ball.
  void confirm_bounds(Projector& domain, VectorIn x) {
    const double far = 1e6 * std::max(x.norm(), 1.0);
    const auto confirm = [&](double& bound, Index j, double sign) {
      if (std::isfinite(bound)) {
        Vector reached = x + sign * far * Vector::Unit(x.size(), j);
        domain.project(reached);
        bound = sign * (reached[j] - bound) > 0 ? sign * infinity : bound;
      }
    };
    for (Index j = 0; !separable_ && j < x.size(); ++j) {
      confirm(faces_.lower[j], j, -1);
      confirm(faces_.upper[j], j, 1);
    }
  }

  bool separable_;
  DualActiveSet dual_;
  DomainFaces faces_;
  std::deque<Plane> planes_;
  Index first_plane_ = 0;  ///< among the functions
  std::int64_t last_id_ = 0;
  double largest_proximal_ = 0;
  /// The merit function's largest in each variable, which price the last projection.
  Vector slopes_;
};

}  // namespace
}  // namespace pmqs::active_set

PMQS_EXPORT(pmqs::active_set::ActiveSet)
