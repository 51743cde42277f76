// A solver's answers to a growing bundle of seeded cuts, against the duality gap.

#include <fmt/format.h>

#include <array>
#include <deque>

#include "host/check/checks.hpp"

namespace pmqs::host::check {
namespace {

/// An objective and two constraints, each of two terms. The center meets the constraints.
class DrawnBundle {
 public:
  explicit DrawnBundle(Subject& subject) : subject_(subject) {}

  /// Adds a cut to each term, and takes the oldest from those that have four.
  void change() {
    for (std::size_t t = 0; t < cuts_.size(); ++t) {
      const Vector& gradient = gradients_.emplace_back(subject_.noise(center_.size()).normalized());
      cuts_[t].push_back(
          {std::ssize(gradients_), gradient.data(), subject_.magnitude(0.01, 0.3), unknown});
      if (cuts_[t].size() > 4) {
        cuts_[t].erase(cuts_[t].begin());
      }
      terms_[t] = {cuts_[t].data(), std::ssize(cuts_[t])};
    }
  }

  void require_solved(CutSolver& solver) {
    Projector& domain = subject_.assembly.projector();
    Vector x = Vector::Constant(center_.size(), unknown);
    Vector multipliers = Vector::Constant(2, unknown);
    const bool converged = solver
                               .solve_cuts({domain,
                                            {center_.data(), center_.size()},
                                            {nullptr, 0},
                                            functions_,
                                            proximal,
                                            1e-4},
                                           x, multipliers)
                               .converged;
    require_within(subject_, domain, x, "the answer");
    Vector slope = Vector::Zero(x.size());
    double dual = functions_[1].value * multipliers[0] + functions_[2].value * multipliers[1];
    for (std::size_t t = 0; t < cuts_.size(); ++t) {
      const double multiplier = t < 2 ? 1 : multipliers[static_cast<Index>(t / 2 - 1)];
      double total = 0;
      for (const pmqs_cut& cut : cuts_[t]) {
        total += cut.weight >= -1e-9 ? cut.weight : unknown;
        slope += cut.weight * VectorView(cut.gradient, x.size());
        dual -= cut.weight * cut.error;
      }
      if (!(std::abs(total - multiplier) <= 1e-6 * (1 + multiplier))) {
        throw Fault(fmt::format(
            "function {}: a term's weights must be at least 0 and add up to {:.6g}; found {:.6g}",
            t / 2, multiplier, total));
      }
    }
    const Vector best = subject_.projected(center_ - slope / proximal) - center_;
    dual += slope.dot(best) + proximal / 2 * best.squaredNorm();
    const Vector step = x - center_;
    const double gap = model(0, step) + proximal / 2 * step.squaredNorm() - dual;
    const double violation = std::max(model(1, step), model(2, step));
    if (const double allowed = 0.01 * (1 + std::abs(dual));
        converged && !(std::max(gap, violation) <= allowed)) {
      throw Fault(
          fmt::format("it claims to have converged, but the duality gap is {:.3g} and the "
                      "violation {:.3g}; expected at most {:.3g}",
                      gap, violation, allowed));
    }
  }

 private:
  static constexpr double proximal = 2;
  static constexpr double penalty = 1e8;

  [[nodiscard]] double model(std::size_t function, const Vector& step) const {
    double sum = functions_[function].value;
    for (const pmqs_cut_term& term : terms_of(functions_[function])) {
      double highest = -infinity;
      for (const pmqs_cut& cut : cuts_of(term)) {
        highest = std::max(highest, VectorView(cut.gradient, step.size()).dot(step) - cut.error);
      }
      sum += highest;
    }
    return sum;
  }

  Subject& subject_;
  Vector center_ = subject_.inner_point(subject_.scatter(0.1));
  std::deque<Vector> gradients_;
  std::array<std::vector<pmqs_cut>, 6> cuts_;
  std::array<pmqs_cut_term, 6> terms_{};
  std::array<pmqs_cut_function, 3> functions_{{{terms_.data(), 2, 0, 0, 0, 0, 0},
                                               {&terms_[2], 2, -0.01, 0, 0, penalty, 1},
                                               {&terms_[4], 2, -0.2, 0, 0, penalty, 1}}};
};

}  // namespace

bool check_cut_solver(Subject& subject, Findings& findings) {
  if (subject.shape.dimension > 2000) {
    findings.note("cuts are not checked in more than 2,000 variables");
    return true;
  }
  return findings.attempt("subproblems with cuts", [&] {
    const auto solver = subject.assembly.create_cut_solver();
    DrawnBundle bundle(subject);
    for (int round = 0; round < 7; ++round) {
      bundle.change();
      bundle.require_solved(*solver);
    }
  });
}

}  // namespace pmqs::host::check
