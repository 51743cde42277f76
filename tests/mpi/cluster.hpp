#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <iostream>
#include <nlohmann/json.hpp>

#include "pmqs/random.hpp"
#include "support/catch.hpp"
#include "support/command.hpp"
#include "support/runs.hpp"

namespace pmqs::test {

/// A folder in which Open MPI starts ranks on this machine alone, over shared memory and loopback.
struct Cluster : ScratchFolder {
  /// The start of a shell line, up to the first `-n`. A hang ends with the status 124.
  [[nodiscard]] std::string launcher() const {
    return fmt::format(
        "ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 PMQS_PLUGIN_PATH='" PMQS_TEST_PLUGINS
        "' timeout 120 '" PMQS_MPIRUN
        "' {} --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca "
        "oob_tcp_if_include lo --mca mpi_yield_when_idle 1 --mca odls_base_sigkill_timeout 0 --mca "
        "orte_tmpdir_base '{}' ",
        geteuid() == 0 ? "--allow-run-as-root" : "", path().string());
  }

  static std::string ranks(int count, const std::string& arguments) {
    return fmt::format("-n {} '" PMQS_MPI_PROGRAM "' {}", count, arguments);
  }

  [[nodiscard]] Outcome on_ranks(int count, const std::string& arguments) const {
    return shell(*this, launcher() + ranks(count, arguments));
  }

  [[nodiscard]] Outcome alone(const std::string& arguments) const {
    return shell(*this, "PMQS_PLUGIN_PATH='" PMQS_TEST_PLUGINS "' \"$PMQS\" " + arguments);
  }

  /// Rank 1 works in the folder `other`, as if on a node with files of its own.
  [[nodiscard]] Outcome on_unlike_nodes(const std::string& arguments) const {
    return shell(*this, launcher() + ranks(1, arguments) + " : -wdir other " + ranks(1, arguments));
  }

  /// Sends the signal to the second of two ranks, once the folder has a checkpoint.
  [[nodiscard]] Outcome signal_one_rank(const std::string& arguments, const std::string& folder,
                                        const std::string& signal) const {
    return shell(*this,
                 fmt::format(
                     R"({}{} : -n 1 sh -c 'echo $$ >pid; exec "$0" "$@"' '{}' {} &
        until [ -e {}/checkpoint.bin ] || ! kill -0 $!; do sleep 0.01; done
        kill -{} $(cat pid); wait $!)",
                     launcher(), ranks(1, arguments), PMQS_MPI_PROGRAM, arguments, folder, signal));
  }

  [[nodiscard]] nlohmann::json json(const std::string& name) const {
    return nlohmann::json::parse(read(name));
  }
};

inline bool lacks_open_mpi() {
  const bool lacks =
      shell(ScratchFolder(), "'" PMQS_MPIRUN "' --version | grep -i open").status != 0;
  if (lacks) {
    std::cout << "SKIPPED: this test needs Open MPI's mpirun\n";
  }
  return lacks;
}

inline int count_of(const std::string& text, const std::string& part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) {
    ++count;
  }
  return count;
}

/// LIBSVM rows of a noisy linear rule, with the positive ones first. The features are of unlike
/// sizes, so that the auto schedule has a use for epochs. Only the first two rows have feature 31.
inline std::string sorted_rows(int count) {
  Random random(3);
  std::array<std::string, 2> by_class;
  for (int row = 0; row < count; ++row) {
    std::string entries;
    double score = 0.3 * random.normal();
    for (int index = 1; index <= 30; ++index) {
      const double value = random.normal() / index;
      score += index % 2 == 0 ? value : -value;
      entries += fmt::format(" {}:{:.4f}", index, value);
    }
    std::string& rows = by_class[score > 0 ? 1 : 0];
    const bool rare = score > 0 && count_of(rows.substr(0, 2000), "\n") < 2;
    rows += fmt::format("{:d}{}{}\n", score > 0, entries, rare ? " 31:1" : "");
  }
  return by_class[1] + by_class[0];
}

}  // namespace pmqs::test
