#include "host/manifest/setting.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/data/path_text.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

std::pair<std::string, Json> split_setting(const std::string& setting) {
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos) {
    throw InputError(
        fmt::format("--set {} has no value; write KEY=VALUE, as in stop.passes=10", setting));
  }
  const std::string key = text_of_path(setting.substr(0, equals));
  if (key.empty()) {
    throw InputError(
        fmt::format("--set {} has no key; write KEY=VALUE, as in stop.passes=10", setting));
  }
  return {key, json_or_string(text_of_path(setting.substr(equals + 1)), "--set " + key)};
}

}  // namespace pmqs::host
