#pragma once

#include <map>

#include "pmqsopt/bundle/cuts.hpp"
#include "pmqsopt/problem/proposal.hpp"
#include "pmqsopt/problem/sampled_problem.hpp"

namespace pmqs::pmqsopt {

/// The cuts of a problem's functions, with the points where they were made.
///
/// A mean over samples has a kink for each sample, and about n of those meet at the answer. Cuts of
/// the whole mean must find all their combinations. So each block of samples is a term with cuts of
/// its own, which has only a few kinks to find.
class Bundle {
 public:
  explicit Bundle(const SampledProblem& problem)
      : shape_(problem.shape()), scaling_(problem.scaling()) {}

  [[nodiscard]] std::vector<CutFunction>& functions() { return functions_; }

  /// The active constraints, and the cuts with weight beyond each term's first.
  [[nodiscard]] Index kink_count() const {
    Index count = -1;
    for (const CutFunction& function : functions_) {
      count += function.multiplier != 0 ? 1 : 0;
      for (const Term& term : function.terms) {
        const auto has_weight = [](const Cut& cut) { return cut.weight > 0; };
        count += std::max<Index>(std::ranges::count_if(term.cuts, has_weight) - 1, 0);
      }
    }
    return std::max<Index>(count, 0);
  }

  [[nodiscard]] double weighted_errors() const {
    double sum = 0;
    for (const CutFunction& function : functions_) {
      for (const Term& term : function.terms) {
        for (const Cut& cut : term.cuts) {
          sum += std::max(cut.weight, 0.0) * cut.error;
        }
      }
    }
    return sum;
  }

  /// `blocks` is from SampledProblem::evaluate_in_blocks, here and below.
  void begin(const Anchor& anchor, const EvaluationBuffer& blocks) {
    functions_.clear();
    points_.clear();
    functions_.resize(shape_.function_count());
    for (Index i = 0; i < shape_.function_count(); ++i) {
      functions_[i].equality = i > 0 && shape_.constraints[i - 1].equality;
    }
    add(anchor, blocks, true);
  }

  /// An anchor gives cuts of every function. Another point gives those that matter there.
  void add(const Anchor& trial, const EvaluationBuffer& blocks, bool is_anchor) {
    const std::int64_t point = ++last_point_;
    points_.emplace_back(point, trial.x);
    if (is_anchor) {
      anchor_point_ = point;
      anchor_blocks_ = blocks;
    }
    for (Index i = 0; i < shape_.function_count(); ++i) {
      CutFunction& function = functions_[i];
      const bool splits = function.terms.size() <= 1 && !function.equality && differ(blocks, i);
      if (function.terms.empty() || splits || (function.equality && is_anchor)) {
        function.multiplier = 0;
        function.terms.assign(splits ? block_count() : 1, {});
        add_cuts(i, anchor_blocks_, anchor_point_);
      }
      if (!function.equality && (is_anchor || function.multiplier > 0 || trial.at.values[i] > 0)) {
        add_cuts(i, blocks, point);
      }
      function.value = is_anchor ? trial.at.values[i] : function.value;
      age_cuts(function);
    }
    tidy();
  }

  /// Whether the function has been the same in all blocks, so that any one sample gives it.
  [[nodiscard]] bool is_common(Index function) {
    return block_count() > 1 && functions_[function].terms.size() == 1 &&
           !functions_[function].equality;
  }

  [[nodiscard]] double value_at_anchor(Index common) { return value_of(anchor_blocks_, common, 0); }

  /// Adds cuts of common functions, from any batch at x.
  void add_common(const Vector& x, const EvaluationBuffer& at, const std::vector<Index>& chosen) {
    points_.emplace_back(++last_point_, x);
    for (const Index i : chosen) {
      add_cut(functions_[i].terms[0], {last_point_, at.values[i], at.gradients.col(i)});
      age_cuts(functions_[i]);
    }
    tidy();
  }

  /// Sums the cuts by their weights into one gradient for each function, as the host will. Gives
  /// the proposal its witnesses.
  void aggregate(Matrix& gradients, Proposal& proposal) {
    const Index count = shape_.function_count();
    std::map<std::int64_t, Vector> weights;
    for (Index i = 0; i < count; ++i) {
      const CutFunction& function = functions_[i];
      if (function.equality || !(function.multiplier > 0)) {
        continue;
      }
      gradients.col(i).setZero();
      for (Index t = 0; t < std::ssize(function.terms); ++t) {
        for (const Cut& cut : function.terms[t].cuts) {
          if (cut.weight > 0) {
            const double share = cut.weight / function.multiplier;
            wide_assign(gradients.col(i), gradients.col(i) + share * cut.gradient);
            Vector& all =
                weights.try_emplace(cut.point, Vector::Zero(count * block_count())).first->second;
            const Index blocks = function.terms.size() == 1 ? block_count() : 1;
            all.reshaped(count, block_count()).row(i).segment(t, blocks).array() += share;
          }
        }
      }
    }
    for (auto& [point, each] : weights) {
      proposal.witnesses.push_back({x_of(point), std::move(each)});
    }
  }

  void keep_state(State& state) {
    state(functions_, points_, last_point_, anchor_point_, anchor_blocks_, last_id_);
  }

 private:
  using Point = std::pair<std::int64_t, Vector>;

  [[nodiscard]] Index block_count() const {
    return anchor_blocks_.values.size() / shape_.function_count();
  }
  [[nodiscard]] const Vector& x_of(std::int64_t point) const {
    return std::ranges::lower_bound(points_, point, {}, &Point::first)->second;
  }

  /// Whether a function's blocks of samples are more than multiples of each other. A penalty on x
  /// that a problem adds to every sample is not, and its cuts would only be repeated.
  [[nodiscard]] bool differ(const EvaluationBuffer& blocks, Index function) const {
    constexpr double rounding = 1e-20;  // of the squares
    const Index count = shape_.function_count();
    const auto stacked = [&](Index k) {
      Vector both =
          (Vector(shape_.dimension + 1) << blocks.gradients.col(k), blocks.values[k]).finished();
      both.head(scaling_.units().size()).array() *= scaling_.units().array();
      return both;
    };
    for (Index k = 2 * count + function; k < blocks.values.size(); k += count) {
      if ((stacked(k).normalized() - stacked(k - count).normalized()).squaredNorm() > rounding) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] double value_of(const EvaluationBuffer& blocks, Index function, Index term) {
    const auto values =
        blocks.values.reshaped(shape_.function_count(), block_count()).row(function);
    return functions_[function].terms.size() == 1 ? values.sum() : values[term];
  }

  void add_cuts(Index function, const EvaluationBuffer& blocks, std::int64_t point) {
    const Index count = shape_.function_count();
    std::vector<Term>& terms = functions_[function].terms;
    for (Index t = 0; t < std::ssize(terms); ++t) {
      Cut cut{point, value_of(blocks, function, t), blocks.gradients.col(t * count + function)};
      for (Index block = 1; terms.size() == 1 && block < block_count(); ++block) {
        cut.gradient += blocks.gradients.col(block * count + function);
      }
      add_cut(terms[t], std::move(cut));
    }
  }

  /// A piecewise linear term gives the same cut at many points. The nearest one is kept.
  void add_cut(Term& term, Cut cut) {
    const auto distance_of = [&](const Cut& each) {
      return (x_of(each.point) - x_of(anchor_point_)).squaredNorm();
    };
    measure_modulus(term, cut);
    const auto same = std::ranges::find(term.cuts, cut.gradient, &Cut::gradient);
    if (same == term.cuts.end()) {
      cut.id = ++last_id_;
      term.cuts.push_back(std::move(cut));
    } else if (cut.point == anchor_point_ || distance_of(cut) < distance_of(*same)) {
      cut.id = same->id;
      cut.weight = same->weight;
      *same = std::move(cut);
    }
  }

  /// A convex term lies above each cut at every other cut's point. The anchor alone would not show
  /// negative curvature, since the steps lead it to where that and a kink cancel.
  void measure_modulus(Term& term, const Cut& cut) {
    constexpr double rounding = 1e-10;  // of a cut's size; a smaller excess shows no curvature
    const Vector& x = x_of(cut.point);
    for (const Cut& old : term.cuts) {
      wide_assign(move_, x - x_of(old.point));
      const double rise = cut.value - old.value;
      const double excess =
          std::max(dot(old.gradient, move_) - rise, rise - dot(cut.gradient, move_));
      if (excess > rounding * std::abs(cut.value) && !move_.isZero(0) &&
          excess >
              rounding * (cut.gradient.norm() + old.gradient.norm()) * (x.norm() + move_.norm())) {
        term.half_modulus = std::max(term.half_modulus, excess / move_.squaredNorm());
      }
    }
  }

  void age_cuts(CutFunction& function) const {
    for (Term& term : function.terms) {
      for (Cut& cut : term.cuts) {
        cut.idle_steps = cut.weight > 0 || cut.point == anchor_point_ ? 0 : cut.idle_steps + 1;
      }
    }
  }

  /// An idle cut is likely to be needed again while there are kinks of its term to be found.
  void tidy() {
    constexpr Index least_patience = 10;
    const Index kinks = kink_count();
    for (CutFunction& function : functions_) {
      const Index patience = least_patience + 2 * kinks / std::ssize(function.terms);
      for (Term& term : function.terms) {
        std::erase_if(term.cuts, [&](const Cut& cut) { return cut.idle_steps > patience; });
      }
    }
    set_errors();
  }

  /// A cut's error is how far below its term it is put at the anchor. If the term has been seen to
  /// be non-convex, distant cuts go lower, so that a certificate is local.
  void set_errors() {
    struct Offset {
      Vector move;
      double squared = 0;
    };
    const Vector& anchor = x_of(anchor_point_);
    std::map<std::int64_t, Offset> offsets;
    for (Index i = 0; i < shape_.function_count(); ++i) {
      for (Index t = 0; Term & term : functions_[i].terms) {
        const double value = value_of(anchor_blocks_, i, t++);
        for (Cut& cut : term.cuts) {
          auto [place, is_new] = offsets.try_emplace(cut.point);
          Offset& offset = place->second;
          if (is_new) {
            offset.move = anchor - x_of(cut.point);
            offset.squared = offset.move.squaredNorm();
          }
          cut.error = std::max(std::abs(value - cut.value - dot(cut.gradient, offset.move)),
                               term.half_modulus * offset.squared);
        }
      }
    }
    std::erase_if(points_, [&](const Point& point) {
      return point.first != anchor_point_ && !offsets.contains(point.first);
    });
  }

  const Shape& shape_;
  const Scaling& scaling_;
  std::vector<CutFunction> functions_;
  std::int64_t last_id_ = 0;
  std::vector<Point> points_;  ///< by their numbers
  std::int64_t last_point_ = 0;
  std::int64_t anchor_point_ = 0;
  EvaluationBuffer anchor_blocks_{Shape{}};
  Vector move_{shape_.dimension};  ///< scratch
};

}  // namespace pmqs::pmqsopt
