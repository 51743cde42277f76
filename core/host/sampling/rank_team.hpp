#pragma once

#include "host/sampling/sampled_estimator.hpp"
#include "pmqs/team.hpp"

namespace pmqs::host {

/// Lets an algorithm's estimator work apart on each rank.
class RankTeam final : public Team {
 public:
  /// `steps_keep_state` tells that a plugin below the algorithm would come back from working apart
  /// in another state on each rank.
  RankTeam(const SampledProblem& problem, SampledEstimator& estimator, VectorIn start,
           bool steps_keep_state);

  [[nodiscard]] Index size() const override { return size_; }
  void work_apart(const std::function<void()>& task, VectorOut outcome) override;

 private:
  const SampledProblem& problem_;
  SampledEstimator& estimator_;
  Index size_ = 1;
};

}  // namespace pmqs::host
