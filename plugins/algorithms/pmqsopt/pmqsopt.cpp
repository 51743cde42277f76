#include <memory>
#include <string>

#include "pmqs/export.hpp"
#include "pmqsopt/migration/versioned.hpp"
#include "pmqsopt/paper/paper_schedule.hpp"
#include "pmqsopt/schedule/finite_schedule.hpp"
#include "pmqsopt/schedule/stream_schedule.hpp"
#include "pmqsopt/stream/residual_stream_solve.hpp"

namespace pmqs::pmqsopt {
namespace {

struct Pmqsopt {
  static std::unique_ptr<Algorithm> create(const Options& options, Host& host) {
    const bool is_automatic = options["schedule"].text() == "auto";
    const bool has_stream = host.estimator().shape().has_stream();
    const bool stops_by_gap = is_automatic && has_stream && host.settings().tolerance == 0;
    if (options.has("gap") && !stops_by_gap) {
      options["gap"].refuse(
          R"(is for the schedule "auto" on a stream, without "stop.tolerance"; remove it)");
    }
    if (!is_automatic) {
      return std::make_unique<Versioned<PaperSchedule, Saved::paper>>(host, options);
    }
    for (const char* key : {"alpha", "sigma", "tau", "batch", "output"}) {
      if (options.has(key)) {
        host.log(LogLevel::warning,
                 '"' + std::string(key) +
                     R"(" has no effect under the schedule "auto"; remove it, or set "schedule")");
      }
    }
    if (stops_by_gap) {
      return std::make_unique<Versioned<StreamSchedule, Saved::stream_to_gap>>(
          host, options.has("gap") ? std::optional(options["gap"].number()) : std::nullopt);
    }
    if (has_stream) {
      return std::make_unique<Versioned<ResidualStreamSolve, Saved::stream_to_residuals>>(host);
    }
    return std::make_unique<Versioned<FiniteSchedule, Saved::finite>>(host);
  }
};

}  // namespace
}  // namespace pmqs::pmqsopt

PMQS_EXPORT(pmqs::pmqsopt::Pmqsopt)
