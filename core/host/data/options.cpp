#include "host/data/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/data/path_text.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using nlohmann::json;
using Names = std::vector<std::string>;

[[noreturn]] void refuse_selector(std::string_view origin, std::string_view fault) {
  throw InputError(fmt::format(
      R"({}: {}; a selector is like {{"column": "sex", "in": ["F"]}} or {{"column": "age", "at_least": 18}})",
      origin, fault));
}

Selector selector_from(const json& object, const std::string& origin) {
  if (!object.is_object()) {
    refuse_selector(origin, "not a JSON object");
  }
  const Names keys{"column", "in", "at_least"};
  for (const auto& item : object.items()) {
    if (std::ranges::count(keys, item.key()) == 0) {
      throw InputError(fmt::format("{}: unknown key \"{}\"; {}", origin, item.key(),
                                   suggestion(item.key(), keys)));
    }
  }
  if (!object.contains("column") || !object["column"].is_string()) {
    refuse_selector(origin, "\"column\" must be a name in quotes");
  }
  if (object.contains("in") == object.contains("at_least")) {
    refuse_selector(origin, R"(give exactly one of "in" and "at_least")");
  }
  Selector selector{origin, object["column"].get<std::string>(), {}, {}};
  if (object.contains("at_least")) {
    if (!object["at_least"].is_number()) {
      refuse_selector(origin, "\"at_least\" must be a number");
    }
    selector.at_least = object["at_least"].get<double>();
    return selector;
  }
  const json& values = object["in"];
  const auto is_value = [](const json& value) {
    return value.is_string() || value.is_number() || value.is_boolean();
  };
  if (!values.is_array() || values.empty() ||
      !std::all_of(values.begin(), values.end(), is_value)) {
    refuse_selector(origin, "\"in\" must be a list of numbers, strings, true or false");
  }
  for (const json& value : values) {
    selector.in.push_back(value.is_string() ? value.get<std::string>() : value.dump());
  }
  return selector;
}

Source source_from(const json& options) {
  Source source;
  const json& files = options.at("file");
  for (const std::string& file : files.is_array() ? files.get<Names>() : Names{files}) {
    const std::string path = path_of_text(file);
    if ((path == source.file && !path.empty()) || std::ranges::count(source.more_files, path) > 0) {
      throw InputError(path + " is twice in data.file; list each file once");
    }
    (source.file.empty() ? source.file : source.more_files.emplace_back()) = path;
  }
  source.labels_file = path_of_text(options.value("labels_file", ""));
  source.encoding = options.value("encoding", "");
  source.text_columns = options.value("text_columns", Names());
  source.verbatim_columns = options.value("verbatim_columns", Names());
  for (const json& value : options.value("missing_values", json::array())) {
    source.missing_values.push_back(value.is_string() ? value.get<std::string>() : value.dump());
  }
  source.booleans_are_text = options.value("booleans", "") == "text";
  source.skips_footer = options.value("footer", true);
  if (options.contains("skip_lines")) {
    source.skip_lines = options["skip_lines"].get<std::size_t>();
  }
  if (options.contains("header")) {
    source.header = options["header"].get<bool>();
  }
  if (options.contains("delimiter")) {
    source.delimiter = options["delimiter"].get<std::string>().at(0);
  }
  if (options.contains("decimal")) {
    source.decimal = options["decimal"] == "," ? Decimal::comma : Decimal::point;
  }
  return source;
}

}  // namespace

DataOptions parse_data_options(const json& options) {
  DataOptions parsed;
  parsed.source = source_from(options);
  if (options.contains("positive")) {
    parsed.positive = selector_from(options["positive"], "data.positive");
  }
  parsed.label = options.value("label", "");
  parsed.weight = options.value("weight", "");
  if (parsed.positive && !parsed.label.empty()) {
    throw InputError(R"("positive" and "label" both define the classes; remove one)");
  }
  parsed.drop = options.value("drop", Names());
  parsed.missing = options.value("missing", "") == "refuse" ? Missing::refuse : Missing::mean;
  parsed.identifiers =
      options.value("identifiers", "") == "drop" ? Identifiers::drop : Identifiers::keep;
  for (const std::string& step : options.value("scale", Names())) {
    parsed.scale.push_back(step == "standardize" ? ScaleStep::standardize
                           : step == "unit_rows" ? ScaleStep::unit_rows
                                                 : ScaleStep::standardize_common);
  }
  const Names recognize = options.value("recognize", Names());
  const auto lists = [&](const char* kind) { return std::ranges::count(recognize, kind) > 0; };
  parsed.recognized = {lists("dates"), lists("gaps"), lists("codes")};
  parsed.intercept = options.value("intercept", false);
  if (options.contains("split")) {
    parsed.split = Split{options["split"].at("share"), options["split"].at("seed")};
  }
  return parsed;
}

Selector parse_selector(std::string_view json_text) {
  return selector_from(json::parse(json_text, nullptr, false),
                       fmt::format("selector {}", json_text));
}

std::vector<Factor> parse_factors(std::string_view json_text) {
  const json given = json::parse(json_text, nullptr, false);
  std::vector<Factor> factors;
  for (const json& item : given.is_array() ? given : json::array({given})) {
    if (item.is_string()) {
      factors.push_back({item.get<std::string>(), std::nullopt});
    } else {
      const Selector selector = selector_from(item, "selector " + item.dump());
      factors.push_back({selector.column, selector});
    }
  }
  if (factors.empty()) {
    throw InputError("the list of columns is empty; name one or more");
  }
  return factors;
}

}  // namespace pmqs::host
