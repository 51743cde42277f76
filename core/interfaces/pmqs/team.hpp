#pragma once

#include <functional>

#include "pmqs/views.hpp"

namespace pmqs {

/// The ranks of a run under pmqs-mpi. Each has the same plugins in the same state, and every
/// estimate is an all-reduce. An algorithm needs this class only to communicate less than that.
class Team {
 public:
  virtual ~Team() = default;

  /// The ranks that can work apart: 1 in a single process, or if a plugin of the run rules it out.
  [[nodiscard]] virtual Index size() const = 0;

  /// Runs `task` on each rank, and then replaces `outcome` by its mean over the ranks. Meanwhile
  /// nothing is communicated: each rank draws whole batches of its own, and the mean of the ranks'
  /// estimates is unbiased. An exception on one rank is thrown on all.
  ///
  /// Afterwards the ranks must be in the same state again. So all that the task changes, and that
  /// bears on later steps, must go through `outcome`.
  virtual void work_apart(const std::function<void()>& task, VectorOut outcome) = 0;
};

}  // namespace pmqs
