#pragma once

#include "../problem/scaling.hpp"
#include "../subproblem/domain_faces.hpp"
#include "cut_subproblem.hpp"

namespace pmqs::pmqsopt {

/// Solves a CutSubproblem over X0, of which only the projection is known. Bounds and equalities
/// describe a box or a simplex exactly. Any other set is cut off by tangent planes, as steps leave
/// it. The planes are further functions of the subproblem.
class DomainCuts {
 public:
  DomainCuts(Projector& projector, bool separable) : projector_(projector), separable_(separable) {}

  /// After the problem's own functions have been put into a new subproblem. `x` is in X0.
  void begin(CutSubproblem& subproblem, const Vector& x) {
    if (faces_.center.size() == 0) {
      faces_.find(projector_, separable_, x);
      if (!separable_) {
        confirm_bounds(x);
      }
    }
    first_ = std::ssize(subproblem.functions);
    for (const Vector& normal : faces_.normals) {
      subproblem.functions.push_back(plane(normal, faces_.center, true));
    }
  }

  struct Request {
    double proximal;
    double softness;  ///< 1 over a plane's penalty
    double accuracy;  ///< as a share of the promised gain
    double slope;     ///< of the merit function, which prices the last projection onto X0
  };

  /// Returns the solution, in X0.
  Vector solve(CutSubproblem& subproblem, const Vector& anchor, const Request& request) {
    constexpr int most_planes = 30;     // for one step; the next keeps them
    constexpr double rounding = 1e-13;  // of x
    for (int planes = 0;; ++planes) {
      for (Index i = first_; i < std::ssize(subproblem.functions); ++i) {
        CutFunction& function = subproblem.functions[i];
        const Cut& cut = function.terms[0].cuts[0];
        function.value = cut.value + cut.gradient.dot(anchor);
        function.prior = function.multiplier;
        function.softness = request.softness;
      }
      const Vector& step = subproblem.solve(request.proximal, faces_.lower - anchor,
                                            faces_.upper - anchor, request.accuracy);
      Vector x = projected(projector_, anchor + step);
      const Vector normal = anchor + step - x;
      is_cut_short_ = planes == most_planes || subproblem.is_cut_short();
      const double near_enough = request.accuracy * subproblem.promised_gain() / request.slope;
      if (is_cut_short_ || !(normal.norm() > near_enough + rounding * x.norm())) {
        return x;
      }
      add(subproblem, plane(normal.normalized(), x, false));
    }
  }

  /// Whether the last solve is inexact. A larger α helps.
  [[nodiscard]] bool is_cut_short() const { return is_cut_short_; }

  void keep_state(State& state) { state(faces_, first_); }

 private:
  /// Its cut has the value at 0.
  static CutFunction plane(const Vector& normal, const Vector& through, bool equality) {
    return {.terms = {{.cuts = {{.value = -normal.dot(through), .gradient = normal}}}},
            .equality = equality};
  }

  /// Beyond twice as many planes as can be active, it takes the place of an idle one.
  void add(CutSubproblem& subproblem, CutFunction added) const {
    constexpr Index spare_planes = 20;
    auto& functions = subproblem.functions;
    const Index count = std::ssize(functions) - first_;
    if (count >= 2 * subproblem.active_count() + spare_planes) {
      for (Index k = 0; k < count; ++k) {
        CutFunction& old = functions[first_ + (subproblem.pivots() + k) % count];
        if (!old.is_active && !old.equality) {
          old = std::move(added);
          return;
        }
      }
    }
    functions.push_back(std::move(added));
  }

  /// Random points may have missed the far side of a set such as the ℓ1 ball.
  void confirm_bounds(const Vector& x) {
    const double far = 1e6 * std::max(x.norm(), 1.0);
    const auto confirm = [&](double& bound, Index j, double sign) {
      if (std::isfinite(bound)) {
        const double reached = projected(projector_, x + sign * far * Vector::Unit(x.size(), j))[j];
        bound = sign * (reached - bound) > 0 ? sign * infinity : bound;
      }
    };
    for (Index j = 0; j < x.size(); ++j) {
      confirm(faces_.lower[j], j, -1);
      confirm(faces_.upper[j], j, 1);
    }
  }

  Projector& projector_;
  bool separable_;
  bool is_cut_short_ = false;
  DomainFaces faces_;
  Index first_ = 0;  ///< of its functions in the subproblem
};

}  // namespace pmqs::pmqsopt
