#pragma once

#include <span>
#include <string>

#include "host/data/arrays/arrays.hpp"
#include "host/model/predictor.hpp"

namespace pmqs::host {

struct Prediction {
  std::string csv;      ///< `score`, `prediction` and any other scores, a line for each row
  std::string summary;  ///< for a person, with the rates if the rows have labels
};

/// The scores of rows in memory, in the order of ScoringPlugin::score. Refuses a score that
/// overflows.
std::vector<double> predict(const model::Predictor& predictor, const Arrays& rows);

/// The predictor whose scores are the classes' log odds. Refuses a model that has none.
model::Predictor calibrated(model::Predictor predictor);

/// Applies a model.json to a file. `settings` are of the form KEY=VALUE.
Prediction predict(const std::string& model_file, const std::string& file,
                   std::span<const std::string> settings, bool adds_chances = false);

}  // namespace pmqs::host
