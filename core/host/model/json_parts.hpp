#pragma once

#include "host/model/field.hpp"
#include "host/model/predictor.hpp"

/// The parts of model.json, each read from and written into the whole object.
namespace pmqs::host::model {

Preprocessing preprocessing_from(const Field& model);
void write_preprocessing(const Preprocessing& preprocessing, Json& json);

/// `data` has some keys of a manifest's "data".
Source form_from(Json data, const Place& place);

std::vector<Requirement> requirements_from(const Field& limits, const Label& label);
Description description_from(const Field& model, std::size_t weights, const Label& label);
void write_description(const Description& description, Json& json);

}  // namespace pmqs::host::model
