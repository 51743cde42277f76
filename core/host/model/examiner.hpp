#pragma once

#include <memory>

#include "host/model/independence.hpp"
#include "host/model/performance.hpp"
#include "host/model/predictor.hpp"

namespace pmqs::host::model {

struct Trained;

/// Measures a run's model by its predictions, with no help from the problem but its description.
class Examiner {
 public:
  /// Loads the scorer and prepares the held-out rows, of the data's split or of `file`, so that a
  /// fault in them is thrown before training. `dimension` is that of x.
  Examiner(const DataSet& data, const std::string& description, const Registry& registry,
           std::size_t dimension, const std::string& file, const std::string& labels_file);

  /// Sets the threshold, and finds the rates and the certificates. Null, with a warning, if the
  /// scorer fails.
  [[nodiscard]] std::shared_ptr<const Trained> examine(const std::string& description,
                                                       std::span<const double> x, double confidence,
                                                       std::string_view status,
                                                       bool is_cut_short = false) const;

  struct Rows {
    FeatureMatrix features;
    Examples examples;
  };

 private:
  Preprocessing preprocessing_;
  std::shared_ptr<const ScoringPlugin> scorer_;
  Rows training_;
  std::optional<Rows> held_out_;
  Independence independence_;
};

/// The rows of a held-out file, which must all have known labels. Gives no warnings.
std::size_t count_held_out(const DataSet& data, const std::string& file,
                           const std::string& labels_file);

}  // namespace pmqs::host::model
