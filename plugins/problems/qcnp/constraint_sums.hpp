#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

#include "instance.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::qcnp {

/// G_i is linear in a_i and Q_i, so a sum over samples is one G_i with the summed coefficients.
/// Every exact pass asks for the same runs of consecutive samples, so their sums are kept.
class ConstraintSums {
 public:
  /// The instance must outlive this.
  explicit ConstraintSums(const Instance& instance) : instance_(instance) {}

  /// As Oracle::add_samples, for the constraints.
  void add(VectorIn x, Samples samples, double weight, Evaluation sum) const {
    thread_local Vector offset;
    offset = x - instance_.boundary_point;
    if (is_run(samples)) {
      add_together(offset, weight, sum, sum_of_run(samples));
      return;
    }
    const auto at = [&](std::size_t k) -> const Sample& { return instance_.samples[samples[k]]; };
    std::size_t k = 0;
    for (; k + 4 <= samples.size(); k += 4) {
      add_together(offset, weight, sum, at(k), at(k + 1), at(k + 2), at(k + 3));
    }
    for (; k + 2 <= samples.size(); k += 2) {
      add_together(offset, weight, sum, at(k), at(k + 1));
    }
    if (k < samples.size()) {
      add_together(offset, weight, sum, at(k));
    }
  }

 private:
  struct Coefficients {
    Matrix linear;
    Matrix quadratic;
  };

  /// A shorter one would turn up in random batches.
  static bool is_run(Samples samples) {
    const auto breaks = [](std::uint64_t index, std::uint64_t next) { return next != index + 1; };
    return samples.size() >= 4 && std::ranges::adjacent_find(samples, breaks) == samples.end();
  }

  const Coefficients& sum_of_run(Samples run) const {
    const std::scoped_lock lock(mutex_);
    const std::pair key(run.front(), run.back());
    if (const auto known = runs_.find(key); known != runs_.end()) {
      return known->second;
    }
    const Sample& first = instance_.samples[run.front()];
    Coefficients total{first.linear, first.quadratic};
    for (const std::uint64_t index : run.subspan(1)) {
      total.linear += instance_.samples[index].linear;
      total.quadratic += instance_.samples[index].quadratic;
    }
    return runs_.emplace(key, std::move(total)).first->second;
  }

  /// With z the offset: ∇G = a + Qz and G = ½ (a + ∇G)ᵀz.
  static void add_together(const Vector& offset, double weight, Evaluation sum,
                           const auto&... samples) {
    thread_local Matrix scratch;
    scratch.resize(offset.size(), 2);
    auto linear = scratch.col(0);
    auto gradient = scratch.col(1);
    for (Index i = 0; i + 1 < sum.values.size(); ++i) {
      linear = (samples.linear.col(i) + ...);
      gradient = linear + (samples.quadratic.col(i) + ...).cwiseProduct(offset);
      sum.values[i + 1] += weight / 2 * (linear + gradient).dot(offset);
      sum.gradients.col(i + 1) += weight * gradient;
    }
  }

  const Instance& instance_;
  mutable std::mutex mutex_;
  mutable std::map<std::pair<std::uint64_t, std::uint64_t>, Coefficients> runs_;
};

}  // namespace pmqs::qcnp
