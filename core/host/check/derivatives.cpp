// Gradients and Hessians against finite differences.
//
// Over a step from x to x + td, the difference quotient of the values is compared with the mean of
// the slopes at the two ends. As t shrinks, the gap of a right gradient falls and then grows again
// with rounding. That of a wrong one settles. Only a settled gap is a fault, so no step size or
// unit has to be guessed. A kink settles too, but within the difference of the two slopes.

#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "host/check/checks.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::check {
namespace {

/// Functions of x, with what are claimed to be their gradients.
using Field = std::function<EvaluationBuffer(const Vector&)>;

/// Of one function along one direction.
struct Mismatch {
  Index function;
  double expected;
  double found;
};

/// One function's gaps, for ever shorter steps.
class Gaps {
 public:
  /// A gap below `negligible` clears the gradient. One below `excused` says nothing.
  void record(const Mismatch& slopes, double negligible, double excused) {
    const double gap = slopes.expected - slopes.found;
    steady_ = std::abs(gap - last_) < 0.1 * std::abs(gap) ? steady_ + 1 : 0;
    last_ = gap;
    least_ = std::min(least_, std::abs(gap));
    cleared_ = cleared_ || (!settled_ && std::abs(gap) <= negligible);
    if (steady_ >= 2 && std::abs(gap) > excused + negligible && sharp_steps_++ < 2) {
      settled_ = slopes;
    }
  }

  [[nodiscard]] bool cleared() const { return cleared_; }

  /// A gap that another step beat tenfold comes from values that rounding has frozen.
  [[nodiscard]] std::optional<Mismatch> mismatch() const {
    return !cleared_ && settled_ && std::abs(settled_->expected - settled_->found) < 10 * least_
               ? settled_
               : std::nullopt;
  }

 private:
  double last_ = 0;
  double least_ = infinity;
  int steady_ = 0;
  int sharp_steps_ = 0;
  bool cleared_ = false;
  std::optional<Mismatch> settled_;
};

/// A field around one point.
class Differences {
 public:
  /// `reference` is a second point, whose values tell how large the rounding errors may be.
  Differences(Field field, const Vector& x, const Vector& reference)
      : field_(std::move(field)),
        x_(x),
        here_(field_(x)),
        value_sizes_(here_.values.cwiseAbs() + field_(reference).values.cwiseAbs()) {}

  /// The first wrong function, of all or of `only` that one.
  [[nodiscard]] std::optional<Mismatch> along(const Vector& direction, Index only = -1) const {
    std::vector<Gaps> gaps(here_.values.size());
    const auto open = [&](Index k) { return (only < 0 || k == only) && !gaps[k].cleared(); };
    bool undecided = true;
    for (int power = 6; power <= 36 && undecided; power += 3) {
      const double step = std::ldexp(1, -power);
      const Vector moved = x_ + step * direction;
      const Vector taken = (moved - x_) / step;
      const EvaluationBuffer there = field_(moved);
      undecided = false;
      for (Index k = 0; k < std::ssize(gaps); ++k) {
        if (open(k)) {
          const double before = here_.gradients.col(k).dot(taken);
          const double after = there.gradients.col(k).dot(taken);
          const double rounding = 1e-15 * value_sizes_[k] / step;
          gaps[k].record({k, (there.values[k] - here_.values[k]) / step, (before + after) / 2},
                         1e-6 * here_.gradients.col(k).cwiseProduct(taken).norm() + rounding,
                         std::abs(after - before));
          undecided = undecided || open(k);
        }
      }
    }
    for (const Gaps& function : gaps) {
      if (const auto mismatch = function.mismatch()) {
        return mismatch;
      }
    }
    return std::nullopt;
  }

  /// Halves the direction's support down to one variable, and makes `mismatch` that variable's.
  /// This may leave X0, so it may fail where the functions are not defined.
  std::optional<Index> locate(const Vector& direction, Mismatch& mismatch) const {
    Index begin = 0;
    Index size = direction.size();
    const auto on = [&](Index first, Index count) -> std::optional<Mismatch> {
      Vector part = Vector::Zero(direction.size());
      part.segment(first, count) = direction.segment(first, count);
      try {
        return along(part, mismatch.function);
      } catch (const std::runtime_error&) {
        return std::nullopt;
      }
    };
    while (size > 1) {
      const Index half = size / 2;
      const bool in_first = on(begin, half).has_value();
      begin += in_first ? 0 : half;
      size = in_first ? half : size - half;
    }
    const auto single = on(begin, 1);
    if (!single) {
      return std::nullopt;
    }
    mismatch = {mismatch.function, single->expected / direction[begin],
                single->found / direction[begin]};
    return begin;
  }

 private:
  Field field_;
  const Vector& x_;
  EvaluationBuffer here_;
  Vector value_sizes_;
};

/// Multiplies each function's Hessian by one vector.
class HessianProducts final : public HessianSink {
 public:
  HessianProducts(const Vector& factor, Matrix& products) : factor_(factor), products_(products) {}

  void add_identity(Index function, double weight) override {
    column(function, factor_.size()) += weight * factor_;
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    VectorOut product = column(function, diagonal.size());
    product += weight * diagonal.cwiseProduct(factor_);
  }
  void add_outer(Index function, double weight, VectorIn factor) override {
    VectorOut product = column(function, factor.size());
    product += (weight * factor.dot(factor_)) * factor;
  }

 private:
  VectorOut column(Index function, Index size) {
    if (function < 0 || function >= products_.cols() || size != factor_.size()) {
      throw Error(PMQS_FAILED,
                  fmt::format("a term has {} entries and is for function {}; expected {} entries, "
                              "and a function from 0 to {}",
                              size, function, factor_.size(), products_.cols() - 1));
    }
    return products_.col(function);
  }

  const Vector& factor_;
  Matrix& products_;
};

/// The slopes ∇Fᵀw, whose gradients are the products ∇²F w.
Field slopes_along(const Subject& subject, const Term& term, const Vector& factor) {
  return [&subject, &term, factor](const Vector& x) {
    EvaluationBuffer slopes = subject.evaluate(term, x);
    for (Index k = 0; k < slopes.values.size(); ++k) {
      slopes.values[k] = slopes.gradients.col(k).dot(factor);
    }
    slopes.gradients.setZero();
    HessianProducts sink(factor, slopes.gradients);
    const Hessians& hessians = *subject.assembly.problem().hessians;
    if (term.stratum == PMQS_DETERMINISTIC) {
      hessians.add_deterministic_hessians(x, sink);
    } else {
      hessians.add_sample_hessians(x, term.stratum, term.samples, term.weight, sink);
    }
    subject.require_finite(term, slopes, "in a product with the Hessian");
    return slopes;
  };
}

/// A random direction that stays in X0. With few variables, then one for each of them, since a
/// variable in large units hides the others in a sum.
std::vector<Vector> directions_at(Subject& subject, const Probe& probe) {
  const Vector move = subject.scatter(probe.reach);
  std::vector<Vector> directions{subject.projected(probe.x + move) - probe.x};
  for (Index j = 0; move.size() <= 64 && j < move.size(); ++j) {
    Vector moved = probe.x;
    moved[j] += move[j];
    directions.emplace_back(subject.projected(moved) - probe.x);
  }
  return directions;
}

[[noreturn]] void report_mismatch(const Subject& subject, const Term& term,
                                  const Mismatch& mismatch, const std::string& where) {
  throw Fault(fmt::format("{}, {}: expected {:.6g} from finite differences, found {:.6g}",
                          subject.place(term, mismatch.function), where, mismatch.expected,
                          mismatch.found));
}

void require_true_gradients(Subject& subject, const Probe& probe) {
  const Differences differences([&](const Vector& x) { return subject.evaluate(probe.term, x); },
                                probe.x, subject.start);
  for (const Vector& direction : directions_at(subject, probe)) {
    if (auto mismatch = differences.along(direction)) {
      const auto variable = differences.locate(direction, *mismatch);
      report_mismatch(subject, probe.term, *mismatch,
                      variable ? subject.variable_name(*variable) : "along a direction in X0");
    }
  }
}

void require_true_hessians(Subject& subject, const Probe& probe) {
  const Vector factor = subject.projected(probe.x + subject.scatter(probe.reach)) - probe.x;
  // The start may lie on the boundary, where a Hessian need not exist.
  const Vector reference = 0.999 * subject.start + 0.001 * probe.x;
  const Differences differences(slopes_along(subject, probe.term, factor), probe.x, reference);
  for (const Vector& direction : directions_at(subject, probe)) {
    auto mismatch = differences.along(direction);
    if (!mismatch) {
      continue;
    }
    std::string where = "along directions in X0";
    if (const auto row = differences.locate(direction, *mismatch)) {
      const Differences of_row(slopes_along(subject, probe.term, Vector::Unit(factor.size(), *row)),
                               probe.x, reference);
      const auto column = of_row.locate(factor, *mismatch);
      where = subject.variable_name(*row) + " and " +
              (column ? subject.variable_name(*column) : "a direction in X0");
    }
    report_mismatch(subject, probe.term, *mismatch, where);
  }
}

}  // namespace

bool check_derivatives(Subject& subject, std::span<const Probe> probes, Findings& findings) {
  const auto attempt = [&](const char* topic, void (*test)(Subject&, const Probe&)) {
    return findings.attempt(topic, [&] {
      for (const Probe& probe : probes) {
        test(subject, probe);
      }
    });
  };
  return attempt("gradients", require_true_gradients) &&
         (subject.assembly.problem().hessians == nullptr ||
          attempt("Hessians", require_true_hessians));
}

}  // namespace pmqs::host::check
