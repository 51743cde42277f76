#pragma once

#include <string_view>

/// The JSON Schemas of our own files, compiled in from the *.schema.json files.
namespace pmqs::host::schemas {

extern const std::string_view run;
extern const std::string_view data;
extern const std::string_view plugin;
extern const std::string_view study;

}  // namespace pmqs::host::schemas
