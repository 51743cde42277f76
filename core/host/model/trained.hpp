#pragma once

#include "host/model/certificates.hpp"
#include "host/model/predictor.hpp"

namespace pmqs::host::model {

/// The returned model on one set of rows, and the model trained without limits if there is one.
struct Trial {
  Performance returned;
  std::optional<Performance> unconstrained;
};

/// A run's model, with what the host measured of it. Both trials have the same groups.
struct Trained {
  Predictor predictor;
  std::vector<Limit> limits;
  Trial training;
  std::optional<Trial> held_out;
  double confidence = 0;
  std::vector<Certificate> certificates;  ///< by limit, if rows were held out
  std::vector<std::string> warnings;
};

}  // namespace pmqs::host::model
