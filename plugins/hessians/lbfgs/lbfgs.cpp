#include <deque>
#include <optional>

#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs {
namespace {

/// A limited-memory BFGS matrix B: a diagonal D plus two rank-one terms for each pair of a move and
/// its change of the gradient.
class Lbfgs final : public HessianModel, public Resumable {
 public:
  Lbfgs(const Options& options, Host& host)
      : shape_(host.estimator().shape()),
        has_low_rank_(host.provides("solver.low_rank_objective")),
        given_memory_(options.has("memory") ? std::optional(options["memory"].integer())
                                            : std::nullopt) {}

  void reset(const HessianPoint& /*point*/, VectorIn diagonal) override {
    pairs_.clear();
    diagonal_ = diagonal;
    rebuild();
  }

  void update(const HessianPoint& point, const AcceptedMove& move) override {
    if (move.known_curvatures.size() == 0) {
      add_pair(point, move.step, move.gradient_change, move.damping);
      return;
    }
    const auto coupled = move.known_curvatures.array() == 0;
    add_pair(point, coupled.select(move.step, 0), coupled.select(move.gradient_change, 0),
             move.damping);
    if (!coupled.all()) {
      decouple(move.known_curvatures);
    }
  }

  Symmetric matrix() override { return sum_.view(); }

  void keep_state(State& state) override {
    state.version(1);
    state(pairs_, diagonal_);
    const auto is_whole = [&](const Pair& pair) {
      return pair.move.size() == shape_.dimension && pair.change.size() == shape_.dimension;
    };
    State::require(diagonal_.size() == shape_.dimension && std::ranges::all_of(pairs_, is_whole));
    if (state.is_restoring()) {
      rebuild();
    }
  }

 private:
  static constexpr double steepest_fall = 1e-3;   ///< of D by one pair, which may be mostly noise
  static constexpr double widest_spread = 1e-16;  ///< of D; a smaller entry is lost in rounding
  static constexpr double least_curvature = 1e-200;  ///< products with its inverse stay finite
  static constexpr double shrinkage = 1e-10;         ///< so that rounding cannot make B indefinite

  struct Pair {
    Vector move;    ///< s
    Vector change;  ///< y

    void keep_state(State& state) { state(move, change); }
  };

  /// A subproblem costs about memory² · n, which should stay near the cost of an evaluation.
  [[nodiscard]] Index memory(std::int64_t samples) const {
    constexpr double usual = 20;        // pairs, as is usual for L-BFGS
    constexpr double most = 50;         // the solver's work grows with their cube
    constexpr Index fewest = 3;         // for the longest x
    constexpr Index entries = 2000000;  // in the further moves: 16 MB
    const double affordable = std::sqrt(samples * shape_.function_count()) / 2;
    const auto pairs = static_cast<Index>(std::clamp(affordable, usual, most));
    const Index n = shape_.dimension;
    return has_low_rank_
               ? given_memory_.value_or(std::min({pairs, 2 * n + 2, fewest + entries / n}))
               : 0;
  }

  /// Powell's damping keeps the curvature along the move at `least_share` of B's, or more.
  void add_pair(const HessianPoint& point, const Vector& move, Vector change, double least_share) {
    const Vector expected = times(move);
    const double assumed = expected.dot(move);
    if (const double kept = AcceptedMove::kept_share(assumed, change.dot(move), least_share);
        kept < 1) {
      change = kept * change + (1 - kept) * expected;
    }
    if (!(assumed > 0) || !update_diagonal(move, change, point.allows_diagonal)) {
      return;
    }
    pairs_.push_back({move, std::move(change)});
    while (std::ssize(pairs_) > memory(point.samples)) {
      pairs_.pop_front();
    }
    rebuild();
  }

  /// Each variable with a positive entry gets that curvature, and no coupling to the others.
  void decouple(const Vector& curvatures) {
    const auto chosen = curvatures.array() > 0;
    diagonal_ = chosen.select(curvatures, diagonal_);
    for (auto& [move, change] : pairs_) {
      move = chosen.select(0, move);
      change = chosen.select(0, change);
    }
    // What is left of a pair may have a negative curvature, or next to none.
    std::erase_if(pairs_, [&](const Pair& pair) {
      return !(pair.change.dot(pair.move) > steepest_fall * pair.move.cwiseAbs2().dot(diagonal_));
    });
    rebuild();
  }

  [[nodiscard]] Vector times(VectorIn vector) {
    Vector product = Vector::Zero(vector.size());
    add_product(sum_.view(), vector, 1, product);
    return product;
  }

  /// Scales D so that yᵀD⁻¹y = sᵀD s, then keeps the diagonal of its BFGS update.
  bool update_diagonal(const Vector& move, const Vector& change, bool learns_entries) {
    const double curvature = change.dot(move);
    Vector updated = diagonal_ * std::sqrt(change.cwiseAbs2().cwiseQuotient(diagonal_).sum() /
                                           move.cwiseAbs2().dot(diagonal_));
    if (learns_entries) {
      const Vector pushed = updated.cwiseProduct(move);
      updated = (updated + change.cwiseAbs2() / curvature - pushed.cwiseAbs2() / pushed.dot(move))
                    .cwiseMax(steepest_fall * updated);
      updated = updated.cwiseMax(widest_spread * updated.maxCoeff());
    }
    if (!all_finite(updated) || !(updated.minCoeff() > least_curvature)) {
      return false;
    }
    diagonal_ = updated;
    return true;
  }

  /// B ← B − B s sᵀB/(sᵀB s) + y yᵀ/(sᵀy).
  void rebuild() {
    sum_.clear();
    const double least = diagonal_.minCoeff();
    sum_.add_identity(least);
    if (diagonal_.maxCoeff() > least) {
      sum_.add_diagonal(1, (diagonal_.array() - least).matrix());
    }
    for (const auto& [move, change] : pairs_) {
      const Vector expected = times(move);
      if (const double assumed = expected.dot(move); assumed > 0) {
        sum_.add_outer(-(1 - shrinkage) / assumed, expected);
        sum_.add_outer(1 / change.dot(move), change);
      }
    }
  }

  const Shape& shape_;
  bool has_low_rank_;
  std::optional<Index> given_memory_;
  std::deque<Pair> pairs_;
  Vector diagonal_ = Vector::Ones(shape_.dimension);  ///< D
  SymmetricSum sum_{shape_.dimension};                ///< B
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Lbfgs)
