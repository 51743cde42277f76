#include "host/manifest/validator.hpp"

#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

namespace pmqs::host {

namespace {

/// "format" only annotates strings, but valijson throws when it meets one beside another type.
void drop_formats(Json& schema) {
  if (schema.contains("format") && schema["format"].is_string()) {
    schema.erase("format");
  }
  for (Json& inner : schema) {
    if (inner.is_structured()) {
      drop_formats(inner);
    }
  }
}

}  // namespace

std::optional<std::string> mismatch(const Json& value, Json schema) {
  using valijson::adapters::NlohmannJsonAdapter;
  drop_formats(schema);
  valijson::Schema parsed;
  valijson::SchemaParser().populateSchema(NlohmannJsonAdapter(schema), parsed);
  valijson::ValidationResults results;
  if (valijson::Validator().validate(parsed, NlohmannJsonAdapter(value), &results)) {
    return std::nullopt;
  }
  valijson::ValidationResults::Error first;
  results.popError(first);
  return first.description;
}

}  // namespace pmqs::host
