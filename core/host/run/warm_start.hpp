#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace pmqs::host {

struct Start {
  std::vector<double> x;
  std::vector<double> multipliers;
  bool warm = false;
};

/// Takes from a result.json the values of the variables and constraints that have these names. The
/// others stay as they are in `start`. Throws an InputError.
void warm_up_from(const std::filesystem::path& result, const std::vector<std::string>& variables,
                  const std::vector<std::string>& constraints, Start& start);

}  // namespace pmqs::host
