#pragma once

#include "column_space.hpp"
#include "pmqs/host.hpp"

namespace pmqs::dual {

/// Minimises φ over the whole space when some Σ_i has rank-one terms, which the dual function
/// cannot take. It is a semismooth Newton method on d, with conjugate gradients in a ColumnSpace.
class LowRankNewton {
 public:
  LowRankNewton(Host& host, double tolerance, std::int64_t max_iterations)
      : host_(host), tolerance_(tolerance), max_iterations_(max_iterations) {}

  static bool suits(const Subproblem& subproblem) {
    const auto has_factors = [](const Symmetric& matrix) { return matrix.rank > 0; };
    const auto has_product = [](const Symmetric& matrix) { return matrix.add_product != nullptr; };
    return std::ranges::any_of(subproblem.curvatures.subspan(1), has_factors) &&
           std::ranges::none_of(subproblem.curvatures, has_product);
  }

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) {
    bind(subproblem);
    SolveReport report;
    while (true) {
      form_gradient();
      report.converged = is_stationary();
      if (report.converged || report.iterations == max_iterations_) {
        break;
      }
      ++report.iterations;
      host_.check_limits();
      find_direction();
      if (!descend()) {
        break;
      }
    }
    x = subproblem.center;
    space_.add_to(step_.v, x);
    multipliers = scales_.tail(multipliers.size());
    return report;
  }

 private:
  static constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();

  /// A vector as the space holds it, and Vᵀ times it.
  struct Held {
    Eigen::Map<Vector> v{nullptr, 0};
    Eigen::Map<Vector> products{nullptr, 0};

    void add(double weight, const Held& other) {
      v += weight * other.v;
      products += weight * other.products;
    }
  };

  void bind(const Subproblem& subproblem) {
    subproblem_ = &subproblem;
    space_.bind(subproblem);
    functions_ = subproblem.gradients.cols();
    const std::array all{&step_, &residual_, &search_, &direction_, &image_};
    room_.assign(all.size() * (space_.size() + space_.count()), 0);
    for (double* next = room_.data(); Held * held : all) {
      std::construct_at(&held->v, next, space_.size());
      std::construct_at(&held->products, next + space_.size(), space_.count());
      next += space_.size() + space_.count();
    }
    for (Vector* each : {&scales_, &models_, &slopes_, &bends_, &norms_}) {
      each->resize(functions_);
    }
    for (Index i = 0; i < functions_; ++i) {
      norms_[i] = space_.column_norm(i);
    }
  }

  [[nodiscard]] double inner(const Held& a, const Held& b) const {
    return space_.inner(a.v, b.v, b.products);
  }

  /// Sets forms[i] = aᵀΣ_i b. Σ₀ includes αI from here on.
  void bilinear(const Held& a, const Held& b, Vector& forms) const {
    const double plain = inner(a, b);
    for (Index i = 0, first = functions_; i < functions_; ++i) {
      const Symmetric& curvature = subproblem_->curvatures[i];
      forms[i] = scalar_of(i) * plain;
      if (curvature.diagonal != nullptr) {
        forms[i] += VectorView(curvature.diagonal, a.v.size()).cwiseProduct(a.v).dot(b.v);
      }
      for (Index k = 0; k < curvature.rank; ++k, ++first) {
        forms[i] += curvature.weights[k] * a.products[first] * b.products[first];
      }
    }
  }

  [[nodiscard]] double scalar_of(Index i) const {
    return subproblem_->curvatures[i].scalar + (i == 0 ? subproblem_->proximal_weight : 0);
  }

  /// Sets sum.v = Σ scale_i Σ_i a + Σ pull_i (c_i + Σ_i d), and spoils sum.products.
  template <class Scale, class Pull>
  void combine(const Held& a, const Scale& scale, const Pull& pull, Held& sum) const {
    double of_a = 0;
    double of_step = 0;
    sum.v.setZero();
    for (Index i = 0, first = functions_; i < functions_; ++i) {
      const Symmetric& curvature = subproblem_->curvatures[i];
      const double bent = scale(i);
      const double pulled = pull(i);
      of_a += bent * scalar_of(i);
      of_step += pulled * scalar_of(i);
      sum.products[i] = pulled;
      if (curvature.diagonal != nullptr) {
        sum.v +=
            VectorView(curvature.diagonal, a.v.size()).cwiseProduct(bent * a.v + pulled * step_.v);
      }
      for (Index k = 0; k < curvature.rank; ++k, ++first) {
        sum.products[first] =
            curvature.weights[k] * (bent * a.products[first] + pulled * step_.products[first]);
      }
    }
    sum.v += of_a * a.v + of_step * step_.v;
    space_.add_columns(sum.products, sum.v);
  }

  /// Sets the models q_i and the multipliers at d, and the residual −∇φ.
  void form_gradient() {
    bilinear(step_, step_, bends_);
    scales_[0] = 1;
    for (Index i = 1; i < functions_; ++i) {
      models_[i] = subproblem_->constraint_values[i - 1] + step_.products[i] + bends_[i] / 2;
      scales_[i] = subproblem_->updated_multiplier(i - 1, models_[i]);
    }
    combine(step_, [](Index) { return 0.0; }, [&](Index i) { return -scales_[i]; }, residual_);
    space_.multiply(residual_.v, residual_.products);
  }

  /// σ_i, or 0 where the multiplier is held at zero.
  [[nodiscard]] double stiffness_of(Index i) const {
    const bool active = i > 0 && (scales_[i] > 0 || subproblem_->equality[i - 1] != 0);
    return active ? subproblem_->penalties[i - 1] : 0;
  }

  /// Whether the gradient is small beside the forces that make the step, or lost in rounding.
  bool is_stationary() {
    const double length = std::sqrt(std::max(inner(step_, step_), 0.0));
    double noise = scales_.cwiseAbs().dot(norms_);
    for (Index i = 1; i < functions_; ++i) {
      noise += stiffness_of(i) * norms_[i] *
               (std::abs(subproblem_->constraint_values[i - 1]) + norms_[i] * length +
                std::abs(bends_[i]));
    }
    const double limit = tolerance_ * std::abs(scalar_of(0)) * length + rounding * noise;
    goal_ = limit * limit;
    return inner(residual_, residual_) <= goal_ + space_.blur(residual_.v);
  }

  /// Conjugate gradients on ∇²φ = Σ μ_i Σ_i + Σ σ_i ∇q_i ∇q_iᵀ. They stop where that bends down.
  void find_direction() {
    constexpr double forcing = 1e-6;  // of the squared residual; Newton's method gains little more
    double error = inner(residual_, residual_);
    const double goal = std::max(forcing * error, goal_ / 4);
    direction_.v.setZero();
    direction_.products.setZero();
    search_ = residual_;
    for (Index round = 0; round < 2 * space_.size() + 10; ++round) {
      if (round % 16 == 15) {
        host_.check_limits();
      }
      bilinear(search_, step_, slopes_);
      combine(
          search_, [&](Index i) { return scales_[i]; },
          [&](Index i) { return stiffness_of(i) * (search_.products[i] + slopes_[i]); }, image_);
      const double bend = inner(image_, search_);
      if (!(bend > 0)) {
        direction_.add(round == 0 ? 1 / std::abs(scalar_of(0)) : 0, search_);
        return;
      }
      direction_.add(error / bend, search_);
      residual_.v -= (error / bend) * image_.v;
      space_.multiply(residual_.v, residual_.products);
      const double previous = std::exchange(error, inner(residual_, residual_));
      if (error <= goal + space_.blur(residual_.v)) {
        return;
      }
      search_.v = residual_.v + (error / previous) * search_.v;
      search_.products = residual_.products + (error / previous) * search_.products;
    }
  }

  /// Along a line each model is a parabola, so a trial costs nothing that grows with n.
  bool descend() {
    constexpr int most_halvings = 80;
    constexpr double sufficient_gain = 1e-4;
    bilinear(direction_, step_, slopes_);
    bilinear(direction_, direction_, bends_);
    slopes_ += direction_.products.head(functions_);
    const double promised = scales_.dot(slopes_);
    const double noise = rounding * scales_.cwiseAbs().dot(slopes_.cwiseAbs());
    double length = 1;
    for (int halving = 0; halving < most_halvings; ++halving, length /= 2) {
      if (rise_at(length) <= length * (sufficient_gain * promised + noise)) {
        step_.add(length, direction_);
        return true;
      }
    }
    return false;
  }

  /// Of φ. It is formed from differences, so that it stays accurate when it is tiny.
  [[nodiscard]] double rise_at(double length) const {
    double rise = length * (slopes_[0] + length * bends_[0] / 2);
    for (Index i = 1; i < functions_; ++i) {
      const double change = length * (slopes_[i] + length * bends_[i] / 2);
      const double next = subproblem_->updated_multiplier(i - 1, models_[i] + change);
      const bool stays_active = next != 0 && scales_[i] != 0;
      const double shift =
          stays_active ? change : (next - scales_[i]) / subproblem_->penalties[i - 1];
      rise += next == scales_[i] && next == 0 ? 0 : shift * (next + scales_[i]) / 2;
    }
    return rise;
  }

  Host& host_;
  double tolerance_;
  std::int64_t max_iterations_;
  const Subproblem* subproblem_ = nullptr;
  ColumnSpace space_;
  Index functions_ = 0;
  double goal_ = 0;  ///< for the squared residual
  std::vector<double> room_;
  Held step_;  ///< d
  Held residual_;
  Held search_;
  Held direction_;
  Held image_;
  // One entry for each function.
  Vector scales_;  ///< 1, and then the multipliers at d
  Vector models_;
  Vector slopes_;
  Vector bends_;
  Vector norms_;  ///< ‖c_i‖
};

}  // namespace pmqs::dual
