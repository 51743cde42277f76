#pragma once

#include "host/model/limit.hpp"
#include "host/model/predictor.hpp"

/// Whether held-out rows are the independent draws that a certificate takes them for.
namespace pmqs::host::model {

class Independence {
 public:
  Independence() = default;
  /// `held_out` has the columns of training.
  Independence(const DataSet& data, const Preprocessing& preprocessing,
               const LabelledRows& held_out);

  /// For each limit, why the held-out rows cannot certify it, or an empty text.
  [[nodiscard]] std::vector<std::string> faults(std::span<const Limit> limits, const Scores& scores,
                                                double threshold, Examples held_out) const;

 private:
  std::string leak_;
  std::vector<std::int64_t> originals_;  ///< of this rank's held-out rows
};

}  // namespace pmqs::host::model
