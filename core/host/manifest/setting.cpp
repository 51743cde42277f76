#include "host/manifest/setting.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "pmqs/error.hpp"

namespace pmqs::host {

std::pair<std::string, Json> split_setting(const std::string& setting) {
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos) {
    throw InputError(
        fmt::format("--set {} has no value; write KEY=VALUE, as in stop.passes=10", setting));
  }
  const std::string text = setting.substr(equals + 1);
  const Json parsed = Json::parse(text, nullptr, false);
  return {setting.substr(0, equals), parsed.is_discarded() ? Json(text) : parsed};
}

}  // namespace pmqs::host
