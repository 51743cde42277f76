#include "host/run/warm_start.hpp"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "host/manifest/json.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// Returns how many it has found. Of several with one name, each is taken once and in order.
std::size_t take_by_name(const Json& names, const Json& values,
                         const std::vector<std::string>& wanted, std::vector<double>& into) {
  std::multimap<std::string, double> known;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (names[k].is_string() && values[k].is_number()) {
      known.emplace(names[k].get<std::string>(), values[k].get<double>());
    }
  }
  std::size_t count = 0;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (const auto found = known.lower_bound(wanted[k]);
        found != known.end() && found->first == wanted[k]) {
      into[k] = found->second;
      known.erase(found);
      ++count;
    }
  }
  return count;
}

}  // namespace

void warm_up_from(const std::filesystem::path& result, const std::vector<std::string>& variables,
                  const std::vector<std::string>& constraints, Start& start) {
  Json json = read_json_object(result);
  const auto are_paired = [&](const char* names, const char* values) {
    return json[names].is_array() && json[values].is_array() &&
           json[names].size() == json[values].size();
  };
  if (!are_paired("names", "x") || !are_paired("constraint_names", "multipliers")) {
    throw InputError(result.string() +
                     " is not the result.json of a run; name one, or give numbers");
  }
  const std::size_t found = take_by_name(json["names"], json["x"], variables, start.x);
  if (found == 0) {
    throw InputError(fmt::format(
        R"({} has none of this problem's variables, such as "{}"; name the result of a similar run)",
        result.string(), variables[0]));
  }
  if (found < variables.size()) {
    log::warning(fmt::format("{} lacks {} of the {} variables, which start at their defaults",
                             result.string(), variables.size() - found, variables.size()));
  }
  take_by_name(json["constraint_names"], json["multipliers"], constraints, start.multipliers);
}

}  // namespace pmqs::host
