#include "host/checkpoint/identity.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>
#include <vector>

#include "host/kernels/target.hpp"
#include "host/manifest/json.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

Json bearing_on_result(const std::string& text, RecordedRun::Purpose purpose) {
  Json manifest = parse_own_json(text);
  for (const char* key : {"$schema", "format", "plugin_path", "checkpoint"}) {
    manifest.erase(key);
  }
  if (purpose == RecordedRun::Purpose::resume) {
    manifest.erase("stop");
    manifest.erase("trace");
  }
  if (const auto data = manifest.find("data"); data != manifest.end() && data->is_object()) {
    data->erase("file");
    data->erase("labels_file");
    data->erase("booleans");  // the fingerprint shows whether these change a column
    data->erase("identifiers");
  }
  return manifest;
}

void list_differences(const Json& then, const Json& now, const std::string& key,
                      std::vector<std::string>& found) {
  const std::string prefix = key.empty() ? "" : key + ".";
  if (then.is_object() && now.is_object()) {
    if (then.value("plugin", Json()) != now.value("plugin", Json())) {
      list_differences(then.value("plugin", Json()), now.value("plugin", Json()), key, found);
      return;
    }
    std::set<std::string> names;
    for (const Json* side : {&then, &now}) {
      for (const auto& member : side->items()) {
        names.insert(member.key());
      }
    }
    for (const std::string& name : names) {
      list_differences(then.value(name, Json()), now.value(name, Json()), prefix + name, found);
    }
  } else if (then.is_array() && now.is_array() && then.size() == now.size()) {
    for (std::size_t k = 0; k < now.size(); ++k) {
      list_differences(then[k], now[k], prefix + std::to_string(k), found);
    }
  } else if (then != now) {
    const auto shown = [](const Json& value) {
      return value.is_null() ? "not set" : excerpt(value);
    };
    found.push_back(fmt::format(R"("{}" was {} and is now {})", key, shown(then), shown(now)));
  }
}

/// An empty fingerprint fits all data. One with a "checksum" tells only the size, since that sum
/// cannot be made of shares.
bool fits(const std::string& recorded, const std::string& now) {
  return now.empty() || now.starts_with(recorded.substr(0, recorded.find("checksum")));
}

}  // namespace

std::string checkpoint_header(const Identity& identity, std::int64_t iterations) {
  Json header;
  header["version"] = PMQS_VERSION;
  header["vector_target"] = vector_target();
  header["iterations"] = iterations;
  header["data_fingerprint"] = identity.data;
  header["manifest"] = parse_own_json(identity.manifest);
  return header.dump();
}

RecordedRun::RecordedRun(const std::string& json, const std::string& origin) {
  const Json record = parse_json_object(json, origin);
  const auto member = [&](const char* key) { return record.value(key, Json()); };
  if (!member("manifest").is_object()) {
    throw InputError(origin + R"( was not written by a run: it has no "manifest")");
  }
  identity_.manifest = member("manifest").dump();
  if (const Json data = member("data_fingerprint"); data.is_string()) {
    identity_.data = data;
  }
  if (const Json steps = member("iterations"); steps.is_number()) {
    iterations_ = steps;
  }
  made_levels_of_booleans_ = member("version") == "0.1.0";
  is_before_0_3_ = made_levels_of_booleans_ || member("version") == "0.2.0";
  finished_ = member("status").is_string() && member("status") != "interrupted";
  same_arithmetic_ =
      member("version") == PMQS_VERSION && member("vector_target") == vector_target();
}

std::string RecordedRun::differences(const Identity& now, Purpose purpose) const {
  constexpr std::size_t most_named = 4;
  std::vector<std::string> found;
  Json earlier = bearing_on_result(identity_.manifest, purpose);
  const Json present = bearing_on_result(now.manifest, purpose);
  if (const Json::json_pointer key("/stop/tolerance");
      is_before_0_3_ &&
      (earlier.value(key, Json()) == 1e-5 || earlier.value(key, Json()) == 1e-4) &&
      present.value(key, Json()) == "auto") {
    earlier[key] = "auto";  // those versions wrote the defaults as numbers
  }
  if (is_before_0_3_) {
    earlier.emplace("hessian", Json{{"plugin", "lbfgs"}});  // what their one matrix has become
  }
  list_differences(earlier, present, "", found);
  if (!fits(identity_.data, now.data)) {
    found.insert(found.begin(),
                 fmt::format("the data had {} and now has {}", identity_.data, now.data));
  }
  std::string text;
  for (std::size_t k = 0; k < std::min(found.size(), most_named); ++k) {
    text += (k > 0 ? ", " : "") + found[k];
  }
  return found.size() > most_named ? fmt::format("{}, and {} more", text, found.size() - most_named)
                                   : text;
}

std::string RecordedRun::as_it_began(const std::string& manifest) const {
  Json given = parse_own_json(manifest);
  const Json recorded = parse_own_json(identity_.manifest);
  if (given.value("start", Json()).is_string() && recorded.contains("start") &&
      recorded.contains("start_multipliers")) {
    given["start"] = recorded["start"];
    given.emplace("start_multipliers", recorded["start_multipliers"]);
  }
  if (is_before_0_3_) {
    given.emplace("hessian", "lbfgs");
  }
  if (const Json data = recorded.value("data", Json());
      data.is_object() && given.value("data", Json()).is_object()) {
    given["data"].emplace("identifiers", data.value("identifiers", Json("keep")));
    if (!data.contains("recognize") && data.contains("scale")) {  // the default of its time
      given["data"].emplace("scale", data["scale"]);
    }
    if (made_levels_of_booleans_ || data.value("booleans", Json()) == "text") {
      given["data"].emplace("booleans", "text");
    }
  }
  return given.dump();
}

}  // namespace pmqs::host
