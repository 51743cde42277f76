#include "host/manifest/validator.hpp"

#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

namespace pmqs::host {

std::optional<std::string> mismatch(const Json& value, const Json& schema) {
  using valijson::adapters::NlohmannJsonAdapter;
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
