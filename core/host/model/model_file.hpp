#pragma once

#include <filesystem>

#include "host/model/predictor.hpp"

/// A model's parts as JSON. docs/models.md has the keys.
namespace pmqs::host::model {

/// What `Model::describe_model` gave, for this many features with the intercept.
Description parse_description(const std::string& json, std::size_t features);

std::string model_json(const Predictor& predictor);

/// A damaged file, or one of a newer format, is an InputError.
Predictor read_model(const std::filesystem::path& file);
/// The same from text. `origin` names it in messages.
Predictor parse_model(const std::string& text, const std::string& origin);

/// A file, with the form that settings such as data.header=false state.
Source source_of(const std::string& file, std::span<const std::string> settings);

}  // namespace pmqs::host::model
