// Options are checked and completed by their JSON Schema.

#include "host/manifest/schema.hpp"

#include <nlohmann/json.hpp>

#include "host/manifest/subschema.hpp"
#include "host/plugins/catalogue.hpp"
#include "pmqs/error.hpp"
#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

/// The completed value, or else the refusal.
std::string conformed(const host::Json& schema, const std::string& text) {
  host::check_schema(schema);
  host::Json value = host::Json::parse(text);
  try {
    host::conform(value, schema, {"/no/such/run.json"});
  } catch (const InputError& fault) {
    return fault.what();
  }
  return value.dump();
}

TEST_CASE("Each keyword of a schema admits one value, and says what is wrong with another") {
  const auto [schema, good, bad, words] =
      GENERATE(table<const char*, const char*, const char*, const char*>({
          {R"({"type": "integer"})", "100", "1e30", "a whole number, within"},
          {R"({"maximum": 10})", "10", "18446744073709551615", "at most 10"},
          {R"({"maximum": 9007199254740992})", "1", "9007199254740993", "at most"},
          {R"({"enum": [-1]})", "-1", "18446744073709551615", "must be -1"},
          {R"({"const": [1]})", "[1.0]", "[true]", "must be [1]"},
          {R"({"multipleOf": 0.1})", "0.3", "0.35", "divisible by 0.1"},
          {R"({"maxLength": 1})", R"("Σ")", R"("ab")", "at most 1 character"},
          {R"({"pattern": "^.{2}$"})", R"("é😀")", R"("é")", "match the pattern"},
          {R"({"pattern": "^[α-ω]é+\\u00df$"})", R"("λééß")", R"("Ωéß")", "match the pattern"},
          {R"({"pattern": "^a+$"})", R"("aa")", R"("ab")", "match the pattern ^a+$"},
          {R"({"items": [{}], "additionalItems": false})", "[1]", "[1,2]", R"("1" is not allowed)"},
          {R"({"contains": {"type": "null"}})", "[1,null]", "[1]", "an item that is null"},
          {R"({"uniqueItems": true})", "[1,true]", "[1,1.0]", "lists 1.0 twice"},
          {R"({"minProperties": 1})", R"({"a":1})", "{}", "at least 1 key"},
          {R"({"propertyNames": {"maxLength": 1}})", R"({"a":1})", R"({"ab":1})", "its name"},
          {R"({"patternProperties": {"^x": {}}, "additionalProperties": false})", R"({"x1":1})",
           R"({"y":1})", R"("y" is not a known key)"},
          {R"({"dependencies": {"a": ["b"]}})", R"({"b":1})", R"({"a":1})", R"("a" needs it)"},
          {R"({"dependencies": {"a": {"required": ["b"]}}})", "{}", R"({"a":1})", "is missing"},
          {R"({"oneOf": [{"minimum": 0}, {"maximum": 1}]})", "2", "1", "only one of"},
          {R"({"anyOf": [{"type": "null"}, {"type": "array", "items": {"type": "null"}}]})", "null",
           "[3]", R"("0" is 3, but must be null)"},
          {R"({"not": {"type": "null"}})", "1", "null", "must not fit"},
          {R"({"if": {"minimum": 0}, "then": {"maximum": 1}, "else": {"const": -5}})", "-5", "2",
           "at most 1"},
          {R"({"type": "array", "items": {"$ref": "#"}})", "[[[]]]", "[[3]]", R"("0.0" is 3)"},
      }));
  CAPTURE(schema);
  CHECK(conformed(host::Json::parse(schema), good) == good);
  CHECK_THAT(conformed(host::Json::parse(schema), bad), mentions("run.json") && mentions(words));
}

const std::string options_behind_references = R"({"$ref": "#/$defs/all", "$defs": {
  "count": {"description": "How many.", "anyOf": [{"type": "integer"}, {"const": "auto"}]},
  "all": {"allOf": [{"properties": {"count": {"$ref": "#/$defs/count", "default": "auto"}}}],
          "properties": {"source": {"$ref": "#/$defs/a%20source"}}},
  "a source": {"oneOf": [{"type": "string", "format": "path"}, {"type": "object", "properties": {
    "file": {"format": "path", "default": "a.csv"}, "next": {"$ref": "#/$defs/a%20source"}}}]}}})";

TEST_CASE("Defaults, paths and whole numbers are found behind references and in branches") {
  const host::Json schema = host::closed_schema(host::Json::parse(options_behind_references));
  CHECK(conformed(schema, "{}") == R"({"count":"auto"})");
  CHECK(conformed(schema, R"({"count": 1e5, "source": {"next": "b"}})") ==
        R"({"count":100000,"source":{"file":"/no/such/a.csv","next":"/no/such/b"}})");
  CHECK_THAT(conformed(schema, R"({"cuont": 1})"), mentions(R"(did you mean "count")"));
  CHECK_THAT(conformed(schema, R"({"count": 0.5})"),
             mentions(R"(must be a whole number or "auto" (How many.))"));

  const ScratchFolder folder;
  folder.write("mine.plugin.json",
               R"({"name": "mine", "version": "1", "role": "solver", "abi": 1, "library": "",
                   "summary": "", "options": )" +
                   options_behind_references + "}");
  CHECK_THAT(host::catalogue_text(host::Registry({&folder.path(), 1}), "mine"),
             mentions("count: a whole number or \"auto\"; by default \"auto\"\n      How many."));
}

TEST_CASE("A schema that is wrong, or has no end, is refused") {
  const char* wrong =
      GENERATE(R"({"$ref": "#/nothing"})", R"({"$ref": "other.json#/a"})", R"({"$ref": "#"})",
               R"({"anyOf": [{"$ref": "#"}]})", R"({"items": {"pattern": "("}})",
               R"({"properties": {"a": 3}})", R"({"minimum": true})", R"({"required": [1]})");
  CAPTURE(wrong);
  CHECK_THROWS_AS(host::check_schema(host::Json::parse(wrong)), std::runtime_error);
  CHECK_THAT(
      conformed(host::Json::parse(R"({"properties": {"a": {"$ref": "#", "default": {}}}})"), "{}"),
      mentions("has no end"));
}

}  // namespace
}  // namespace pmqs::test
