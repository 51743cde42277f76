#pragma once

#include <span>
#include <string>

#include "host/model/predictor.hpp"

namespace pmqs::host::model {

struct Prediction {
  std::string csv;      ///< `score` and `prediction`, a line for each row
  std::string summary;  ///< for a person, with the rates if the rows have labels
};

/// The score of each row. `table` has the columns of training. Refuses a score that overflows.
std::vector<double> score_rows(const Predictor& predictor, const Table& table);

/// Applies a model.json to a file. `settings` are of the form data.KEY=VALUE.
Prediction predict(const std::string& model_file, const std::string& file,
                   std::span<const std::string> settings);

}  // namespace pmqs::host::model
