#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs {

/// A function of the margin u = aᵀx, with its first two derivatives in u.
struct Loss {
  double value = 0;
  double slope = 0;
  double curvature = 0;

  friend Loss operator*(double scale, const Loss& loss) {
    return {scale * loss.value, scale * loss.slope, scale * loss.curvature};
  }
};

/// 1/(1 + exp(−u)), without overflow or cancellation.
inline Loss sigmoid(double margin) {
  const double decay = std::exp(-std::abs(margin));
  const double large = 1 / (1 + decay);
  const double small = decay * large;
  const double slope = large * small;
  return margin >= 0 ? Loss{large, slope, slope * (small - large)}
                     : Loss{small, slope, slope * (large - small)};
}

/// The largest |second derivative| of the sigmoid, 1/(6√3).
inline constexpr double sigmoid_curvature_bound = 0.09622504486493763;

/// A problem on the host's data whose terms depend on a row a only through the margin aᵀx. It runs
/// on the host's vector kernels, and gets gradients and Hessians from `losses`. Its strata are
/// Stratum::of_rows, and the objective has the ridge l2/2 ‖x‖².
class MarginOracle : public Oracle, public Hessians {
 public:
  MarginOracle(Data& data, Index constraint_count, double l2)
      : data_(data), functions_(1 + constraint_count), l2_(l2) {}

  /// Sets the row's term in each function that has one: the objective first. They arrive as zero.
  virtual void losses(Index stratum, std::uint64_t row, double margin,
                      std::span<Loss> terms) const = 0;

  void add_samples(VectorIn x, Index stratum, Samples rows, double weight,
                   Evaluation sum) const override {
    thread_local std::vector<double> storage;
    storage.resize(rows.size());
    Eigen::Map<Vector> slopes(storage.data(), std::ssize(rows));
    const std::span<const Loss> terms = all_losses(x, stratum, rows);
    for (Index function = 0; function < functions_; ++function) {
      double total = 0;
      for (Index k = 0; k < slopes.size(); ++k) {
        const Loss& term = terms[k * functions_ + function];
        total += term.value;
        slopes[k] = weight * term.slope;
      }
      sum.values[function] += weight * total;
      if ((slopes.array() != 0).any()) {
        data_.add_rows(rows, slopes, sum.gradients.col(function));
      }
    }
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    if (l2_ != 0) {
      sum.values[0] += l2_ / 2 * dot(x, x);
      sum.gradients.col(0) += l2_ * x;
    }
  }

  void add_sample_hessians(VectorIn x, Index stratum, Samples rows, double weight,
                           HessianSink& sum) const override {
    thread_local Vector features;
    features.resize(x.size());
    const std::span<const Loss> terms = all_losses(x, stratum, rows);
    for (Index k = 0; k < std::ssize(rows); ++k) {
      data_.copy_row(rows[k], features);
      for (Index function = 0; function < functions_; ++function) {
        if (const double curvature = terms[k * functions_ + function].curvature; curvature != 0) {
          sum.add_outer(function, weight * curvature, features);
        }
      }
    }
  }

  void add_deterministic_hessians(VectorIn /*x*/, HessianSink& sum) const override {
    sum.add_identity(0, l2_);
  }

 protected:
  [[nodiscard]] const Data& data() const { return data_; }

 private:
  /// Row after row. Valid until this thread's next call.
  [[nodiscard]] std::span<const Loss> all_losses(VectorIn x, Index stratum, Samples rows) const {
    thread_local std::vector<double> margins;
    thread_local std::vector<Loss> terms;
    margins.resize(rows.size());
    terms.assign(rows.size() * functions_, Loss{});
    data_.multiply(rows, x, Eigen::Map<Vector>(margins.data(), std::ssize(rows)));
    const std::span<const double> products = margins;
    const std::span<Loss> all = terms;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      losses(stratum, rows[k], products[k], all.subspan(k * functions_, functions_));
    }
    return all;
  }

  Data& data_;
  Index functions_;
  double l2_;
};

}  // namespace pmqs
