#include "host/ranks/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

namespace pmqs::host {
namespace {

constexpr double no_quota = std::numeric_limits<double>::infinity();

int cores_by_affinity() {
  std::vector<cpu_set_t> sets(8);  // Linux is built for at most 8,192 processors
  const std::size_t bytes = sets.size() * sizeof(cpu_set_t);
  return sched_getaffinity(0, bytes, sets.data()) == 0
             ? CPU_COUNT_S(bytes, sets.data())
             : static_cast<int>(std::thread::hardware_concurrency());
}

bool lists_cpu(const std::string& controllers) {
  return ("," + controllers + ",").find(",cpu,") != std::string::npos;
}

/// No limit is "max" in version 2, and -1 in version 1.
double quota_of_group(const std::filesystem::path& folder) {
  double time = 0;
  double period = 0;
  if (std::ifstream both(folder / "cpu.max"); both.is_open()) {
    both >> time >> period;
  } else {
    std::ifstream(folder / "cpu.cfs_quota_us") >> time;
    std::ifstream(folder / "cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? time / period : no_quota;
}

/// mountinfo writes a blank or a backslash as three octal digits, as in \040.
std::string unescaped_path(std::string path) {
  for (std::size_t k = 0; k + 3 < path.size(); ++k) {
    if (path[k] == '\\') {
      const int code = 64 * (path[k + 1] - '0') + 8 * (path[k + 2] - '0') + (path[k + 3] - '0');
      path.replace(k, 4, 1, static_cast<char>(code));
    }
  }
  return path;
}

/// A mount may show only a part of the hierarchy, as in a container.
double quota_down_to(const std::filesystem::path& group, bool is_version_2,
                     const std::filesystem::path& root) {
  double least = no_quota;
  std::ifstream mounts(root / "proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string skipped;
    std::string top;
    std::string point;
    std::string type;
    std::string options;
    std::istringstream(line) >> skipped >> skipped >> skipped >> top >> point;
    std::istringstream(line.substr(std::min(line.find(" - "), line.size()))) >> skipped >> type >>
        skipped >> options;
    const std::filesystem::path below = group.lexically_relative(unescaped_path(top));
    if (!(is_version_2 ? type == "cgroup2" : type == "cgroup" && lists_cpu(options)) ||
        below.empty() || *below.begin() == "..") {
      continue;
    }
    std::filesystem::path folder =
        root / std::filesystem::path(unescaped_path(point)).relative_path();
    least = std::min(least, quota_of_group(folder));
    for (const std::filesystem::path& step : below) {
      folder /= step;
      least = std::min(least, quota_of_group(folder));
    }
  }
  return least;
}

}  // namespace

int usable_cores() {
  return static_cast<int>(
      std::max(1.0, std::min<double>(cores_by_affinity(), std::ceil(cpu_quota()))));
}

double cpu_quota(const std::filesystem::path& root) {
  double least = no_quota;
  std::ifstream groups(root / "proc/self/cgroup");
  std::string number;
  std::string controllers;
  std::string group;
  while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, group)) {
    if (controllers.empty() || lists_cpu(controllers)) {
      least = std::min(least, quota_down_to(group, controllers.empty(), root));
    }
  }
  return least;
}

}  // namespace pmqs::host
