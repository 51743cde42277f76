// Runs the host inside your own program. Link with pmqs::host.
#pragma once

#include <exception>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "pmqs/bridge/oracle.hpp"
#include "pmqs/embedding.h"
#include "pmqs/options.hpp"

namespace pmqs {

struct Progress {
  std::int64_t iterations;
  double share;                          ///< of the budget that is spent; 0 without one
  std::map<std::string, double> latest;  ///< the trace's last row, by column
};

/// What to do with a run that `out` holds already: refuse another, or as --resume and --force do.
enum class Existing : std::uint8_t {
  refuse = PMQS_REFUSE,
  resume = PMQS_RESUME,
  overwrite = PMQS_OVERWRITE,
};

struct SolveOptions {
  int threads = 0;       ///< 0 for all; the result does not depend on it
  std::string out = {};  ///< a folder for the result's files and checkpoints; empty for none
  Existing existing = Existing::refuse;
  /// Called on the caller's thread, at the start and about ten times a second. Returning false ends
  /// the run as `interrupted`, with the best point so far. An exception ends it too, and passes on.
  std::function<bool(const Progress&)> on_progress = {};
};

/// Each member is the key of result.json. A figure that could not be measured is NaN.
struct Solution {
  std::string status;
  std::string message;
  Vector x;
  Vector multipliers;
  double objective;
  Vector constraints;
  Options result;  ///< all of result.json
};

namespace bridge {

inline Solution solution_of(const Options& result) {
  const auto number = [](const Options& value) {
    return value.is_number() ? value.number() : unknown;
  };
  const auto vector = [&](std::string_view key) {
    const std::vector<Options> items = result[key].items();
    Vector entries(std::ssize(items));
    std::ranges::transform(items, entries.begin(), number);
    return entries;
  };
  return {result["status"].text(),     result["message"].text(), vector("x"), vector("multipliers"),
          number(result["objective"]), vector("constraints"),    result};
}

inline Solution solve(pmqs_object problem, std::string_view manifest, const SolveOptions& options) {
  struct Watcher {
    const SolveOptions& options;
    std::exception_ptr thrown;
  } watcher{options, nullptr};
  const auto on_progress = [](void* self, const pmqs_progress* sent) noexcept -> std::int32_t {
    try {
      Progress progress{sent->iterations, sent->share, {}};
      for (Index k = 0; k < sent->latest.size; ++k) {
        progress.latest.emplace(from_c(sent->columns[k]), sent->latest.data[k]);
      }
      return as<Watcher>(self).options.on_progress(progress) ? 1 : 0;
    } catch (...) {
      as<Watcher>(self).thrown = std::current_exception();
      return 0;
    }
  };
  const pmqs_request request{to_c(manifest),
                             problem,
                             options.threads,
                             to_c(options.out),
                             static_cast<std::int32_t>(options.existing),
                             options.on_progress ? +on_progress : nullptr,
                             &watcher};
  std::string text;
  const pmqs_sink sink = append_to(text);
  call(pmqs_solve_1, &request, &sink);
  if (watcher.thrown) {
    std::rethrow_exception(watcher.thrown);
  }
  return solution_of(Options::parse(text, "the result"));
}

}  // namespace bridge

/// Solves a problem of your own. `manifest` is the JSON of a run manifest without "problem". Throws
/// an InputError if the run cannot start; what goes wrong later is told by the status.
inline Solution solve(Oracle& problem, std::string_view manifest = "{}",
                      const SolveOptions& options = {}) {
  return bridge::solve(bridge::expose(problem), manifest, options);
}
inline Solution solve(Oracle&& problem, std::string_view manifest = "{}",
                      const SolveOptions& options = {}) {
  return solve(problem, manifest, options);
}

/// Solves the problem that the manifest names.
inline Solution solve(std::string_view manifest, const SolveOptions& options = {}) {
  return bridge::solve({}, manifest, options);
}

}  // namespace pmqs
