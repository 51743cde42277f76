#include <memory>
#include <string>

#include "automatic/finite_schedule.hpp"
#include "automatic/solves/stream_solve.hpp"
#include "paper_schedule.hpp"
#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

struct Pmqsopt {
  static std::unique_ptr<Algorithm> create(const Options& options, Host& host) {
    if (options["schedule"].text() != "auto") {
      return std::make_unique<pmqsopt::PaperSchedule>(options, host);
    }
    for (const char* key : {"alpha", "sigma", "tau", "batch", "output"}) {
      if (options.has(key)) {
        host.log(LogLevel::warning,
                 '"' + std::string(key) +
                     R"(" has no effect under the schedule "auto"; remove it, or set "schedule")");
      }
    }
    if (host.estimator().shape().has_stream()) {
      return std::make_unique<pmqsopt::StreamSolve>(host);
    }
    return std::make_unique<pmqsopt::FiniteSchedule>(host);
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Pmqsopt)
