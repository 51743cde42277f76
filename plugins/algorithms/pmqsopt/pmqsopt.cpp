#include <memory>

#include "paper_schedule.hpp"
#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

struct Pmqsopt {
  static std::unique_ptr<Algorithm> create(const Options& options, Host& host) {
    return std::make_unique<pmqsopt::PaperSchedule>(options, host);
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Pmqsopt)
