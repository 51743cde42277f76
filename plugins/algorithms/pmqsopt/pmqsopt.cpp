#include <memory>
#include <string>

#include "automatic/finite_schedule.hpp"
#include "automatic/solves/gap_stream_solve.hpp"
#include "automatic/solves/residual_stream_solve.hpp"
#include "paper_schedule.hpp"
#include "pmqs/sdk.hpp"

namespace pmqs {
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
      return std::make_unique<pmqsopt::PaperSchedule>(options, host);
    }
    for (const char* key : {"alpha", "sigma", "tau", "batch", "output"}) {
      if (options.has(key)) {
        host.log(LogLevel::warning,
                 '"' + std::string(key) +
                     R"(" has no effect under the schedule "auto"; remove it, or set "schedule")");
      }
    }
    if (stops_by_gap) {
      constexpr double default_gap = 0.01;
      return std::make_unique<pmqsopt::GapStreamSolve>(
          host, options.has("gap") ? options["gap"].number() : default_gap);
    }
    if (has_stream) {
      return std::make_unique<pmqsopt::ResidualStreamSolve>(host);
    }
    return std::make_unique<pmqsopt::FiniteSchedule>(host);
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Pmqsopt)
