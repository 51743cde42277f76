#pragma once

#include <filesystem>

namespace pmqs::host {

/// The default number of threads: the cores that the affinity allows, within the quota. At least 1.
int usable_cores();

/// The cores' worth of time that this process's control groups grant: the least over its own group
/// and those above it, in versions 1 and 2. Infinite without a limit. `root` stands for "/".
double cpu_quota(const std::filesystem::path& root = "/");

}  // namespace pmqs::host
