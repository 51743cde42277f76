#pragma once

#include <vector>

#include "cholesky_factor.hpp"
#include "pmqs/shape.hpp"

namespace pmqs::active_set {

/// Replaces 0 as a divisor. Its square does not underflow.
inline constexpr double tiny = 1e-100;

/// The unknowns y of the concave function that is the minimum over lower ≤ d ≤ upper of
///
///   α/2 ‖d‖² + (base + Σ y_j a_j)ᵀd + Σ c_j y_j − Σ y_j² / (2σ_j),
///
/// with the factors of its Hessian. They outlast changes of α, of the c_j and of the bounds.
class WorkingSet {
 public:
  struct Unknown {
    Index function;
    Index term;  ///< below 0 for the function's multiplier
    Index cut = 0;
    Vector column;  ///< a_j
    double value = 0;
    double offset = 0;           ///< c_j
    double inverse_penalty = 0;  ///< 1/σ_j
    double size = 0;             ///< ‖a_j‖
    double ridge = 0;            ///< keeps the factor definite where columns are dependent
    std::int64_t cut_id = 0;     ///< finds `cut` again in the next solve

    void keep_state(State& state) { state(function, term, cut_id, column, value, size, ridge); }
  };

  Vector lower;
  Vector upper;
  double proximal = 1;  ///< α
  std::vector<Unknown> unknowns;

  [[nodiscard]] Index size() const { return std::ssize(unknowns); }
  /// The minimiser d.
  [[nodiscard]] const Vector& step() const { return step_; }
  /// Of a cut's change at d, for each unit of its gradient's length.
  [[nodiscard]] double rounding_error() const { return step_error_; }

  void clear(Index dimension) {
    unknowns.clear();
    factor_.clear();
    free_.setOnes(dimension);
  }

  /// After any change of the members, or of what the unknowns stand for.
  void set_base(const Vector& base) {
    gradient_ = base;
    double gradient_size = base.norm();
    for (const Unknown& unknown : unknowns) {
      wide_assign(gradient_, gradient_ + unknown.value * unknown.column);
      gradient_size += std::abs(unknown.value) * unknown.size;
    }
    step_error_ = rounding * gradient_size / proximal;
    place_step();
  }

  /// Neither this nor `remove` changes d.
  void add(Unknown unknown) {
    constexpr double ridge_share = 1e-12;
    unknown.size = unknown.column.norm();
    unknown.ridge = ridge_share * unknown.size * unknown.size + tiny;
    unknowns.push_back(std::move(unknown));
    append_to_factor(size() - 1);
  }

  void remove(Index position) {
    unknowns.erase(unknowns.begin() + position);
    factor_.remove(position);
    ++updates_;
  }

  /// Newton's direction for y. It is empty if no slope is above its rounding error.
  Vector direction() {
    constexpr Index spare_updates = 100;
    if (updates_ > 8 * size() + spare_updates) {  // rounding errors add up
      refactor();
    }
    slopes_.resize(size());
    bool is_level = true;
    for (Index j = 0; const Unknown& unknown : unknowns) {
      const double rest = unknown.offset - unknown.inverse_penalty * unknown.value;
      slopes_[j] = dot(unknown.column, step_) + rest;
      is_level = is_level &&
                 std::abs(slopes_[j]) <= step_error_ * unknown.size + rounding * std::abs(rest);
      ++j;
    }
    Vector found = is_level ? Vector() : (proximal * slopes_).eval();
    if (!is_level) {
      factor_.solve(found);
    }
    return found;
  }

  struct Move {
    double length;
    bool is_optimal;  ///< over all of the unknowns
  };

  /// Moves y to the maximum along the last `direction`, but by no more than `longest` times it.
  Move move(const Vector& direction, double longest) {
    Vector change = Vector::Zero(gradient_.size());
    double curvature = 0;
    for (Index j = 0; const Unknown& unknown : unknowns) {
      wide_assign(change, change + direction[j] * unknown.column);
      curvature += unknown.inverse_penalty * direction[j] * direction[j];
      ++j;
    }
    const double length = search_line(change, slopes_.dot(direction), curvature, longest);
    if (!std::isfinite(length)) {
      return {0, true};
    }
    for (Index j = 0; Unknown & unknown : unknowns) {
      unknown.value += length * direction[j++];
    }
    wide_assign(gradient_, gradient_ + length * change);
    constexpr double near_newton = 1e-6;
    const bool same_bounds = place_step();
    return {length, length == 0 || (same_bounds && std::abs(length - 1) < near_newton)};
  }

  void keep_state(State& state) { state(unknowns, factor_, free_, updates_); }

 private:
  static constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();

  /// The slope along the line is piecewise linear, with a break where a variable meets a bound.
  double search_line(const Vector& change, double slope, double least_curvature, double longest) {
    double curvature = least_curvature;
    breaks_.clear();
    for (Index j = 0; j < change.size(); ++j) {
      if (change[j] == 0) {
        continue;
      }
      const double at_lower = -(proximal * lower[j] + gradient_[j]) / change[j];
      const double at_upper = -(proximal * upper[j] + gradient_[j]) / change[j];
      const double enters = std::min(at_lower, at_upper);
      const double leaves = std::max(at_lower, at_upper);
      const double own = change[j] * change[j] / proximal;
      if (leaves <= 0 || enters >= longest) {
        continue;
      }
      if (enters > 0) {
        breaks_.emplace_back(enters, own);
      } else {
        curvature += own;
      }
      if (leaves < longest) {
        breaks_.emplace_back(leaves, -own);
      }
    }
    std::ranges::sort(breaks_);
    double length = 0;
    for (const auto& [at, gain] : breaks_) {
      if (slope <= curvature * (at - length)) {
        break;
      }
      slope -= curvature * (at - length);
      length = at;
      curvature = std::max(curvature + gain, least_curvature);
    }
    return slope > 0 ? std::min(length + slope / curvature, longest) : length;
  }

  /// The Hessian is that of the variables that are off their bounds. Returns whether these are the
  /// same as before.
  bool place_step() {
    step_ = (-1 / proximal * gradient_).cwiseMax(lower).cwiseMin(upper);
    bool is_same = true;
    bool is_sound = true;
    Vector row;
    for (const double sign : {1, -1}) {
      for (Index j = 0; j < step_.size(); ++j) {
        const double is_free = step_[j] > lower[j] && step_[j] < upper[j] ? 1 : 0;
        if (is_free - free_[j] != sign) {
          continue;
        }
        free_[j] = is_free;
        is_same = false;
        row.resize(size());
        for (Index k = 0; is_sound && k < size(); ++k) {
          row[k] = unknowns[k].column[j];
        }
        is_sound = is_sound && factor_.add_outer(row, sign);
        ++updates_;
      }
    }
    if (!is_sound) {
      refactor();
    }
    return is_same;
  }

  void append_to_factor(Index position) {
    const Unknown& added = unknowns[position];
    const Vector masked = added.column.cwiseProduct(free_);
    Vector row(position + 1);
    for (Index k = 0; k <= position; ++k) {
      row[k] = dot(unknowns[k].column, masked);
    }
    row[position] += added.ridge;
    factor_.append(std::move(row), added.ridge);
  }

  void refactor() {
    factor_.clear();
    for (Index position = 0; position < size(); ++position) {
      append_to_factor(position);
    }
    updates_ = 0;
  }

  CholeskyFactor factor_;  ///< of α times the Hessian, but for the 1/σ_j
  Index updates_ = 0;      ///< since it was made afresh
  Vector free_;            ///< 1 for each variable that is off its bounds, else 0
  Vector gradient_;        ///< base + Σ y_j a_j
  Vector step_;
  double step_error_ = 0;
  Vector slopes_;
  std::vector<std::pair<double, double>> breaks_;  ///< a length, and the curvature gained there
};

}  // namespace pmqs::active_set
