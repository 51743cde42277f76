#include "host/study/conduct.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <exception>
#include <optional>
#include <set>

#include "host/checkpoint/run_folder.hpp"
#include "host/study/collect.hpp"
#include "host/study/figures.hpp"
#include "host/study/study_files.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::study {
namespace {

void append(std::vector<Job>& jobs, const std::vector<Job>& more) {
  jobs.insert(jobs.end(), more.begin(), more.end());
}

/// Works through lists of jobs, and tells the user how it goes.
class Dispatcher {
 public:
  Dispatcher(std::filesystem::path folder, Runner& runner, std::size_t total, bool overwrite)
      : folder_(std::move(folder)), runner_(runner), total_(total), overwrite_(overwrite) {}

  /// Returns false if interrupted.
  bool finish(std::vector<Job> jobs) {
    const std::size_t kept = std::erase_if(
        jobs, [&](const Job& job) { return collect(job, folder_).status != Status::failed; });
    if (done_ + kept == 0) {
      require_one_that_starts(jobs);
    }
    if (!lock_) {
      lock_.emplace(folder_).require_room(8000);
      claim_for_study(folder_, overwrite_);
    }
    done_ += kept;
    skipped_ += kept;
    return runner_.run(jobs, folder_, [&](const Job& job) { tell(job); });
  }

  [[nodiscard]] std::string tally() const {
    return fmt::format(
        "{} of {} runs are done{}.\n", done_, total_,
        skipped_ > 0 ? fmt::format(", {} of them from an earlier start", skipped_) : "");
  }

 private:
  void require_one_that_starts(const std::vector<Job>& jobs) {
    std::exception_ptr first_fault;
    std::set<std::string> tried;
    for (const Job& job : jobs) {
      try {
        if (tried.insert(job.label).second) {
          runner_.try_out(job);
          return;
        }
      } catch (const std::exception&) {
        first_fault = first_fault ? first_fault : std::current_exception();
      }
    }
    if (first_fault) {
      std::rethrow_exception(first_fault);
    }
  }

  /// A candidate that diverges is no fault: that is what tuning finds out.
  void tell(const Job& job) {
    const RunResult result = collect(job, folder_);
    const bool faulty =
        result.status == Status::failed || (result.status == Status::diverged && !job.tunes);
    if (faulty && told_.insert(result.message).second) {
      log::warning(fmt::format("{}, seed {}: {}: {}", job.label, job.seed, name_of(result.status),
                               result.message));
    }
    faults_ += faulty ? 1 : 0;
    ++done_;
    const std::string line = fmt::format("{} of {} runs{}", done_, total_,
                                         faults_ > 0 ? fmt::format(", {} failed", faults_) : "");
    // A log gets a line for each quarter; a terminal also follows every run.
    if (4 * done_ / total_ != 4 * (done_ - 1) / total_) {
      log::info(line);
    }
    log::progress(line + "  " + job.label);
  }

  std::filesystem::path folder_;
  Runner& runner_;
  std::size_t total_;
  bool overwrite_;
  std::optional<FolderLock> lock_;
  std::size_t done_ = 0;
  std::size_t skipped_ = 0;
  std::size_t faults_ = 0;
  std::set<std::string> told_;
};

}  // namespace

Conclusion conduct(const Study& study, const std::filesystem::path& folder, Runner& runner,
                   bool overwrite) {
  const std::vector<Case> cases = plan_cases(study);
  std::vector<Job> first_round;  // all that waits for no tuning
  std::size_t total = 0;
  for (const Case& planned : cases) {
    total += study.seeds + planned.candidates.size() * study.tuning_seeds;
    for (const Candidate& candidate : planned.candidates) {
      append(first_round, candidate.jobs);
    }
    if (planned.candidates.empty()) {
      append(first_round, plan_reported_jobs(study, planned, {}));
    }
  }
  Dispatcher dispatcher(folder, runner, total, overwrite);
  const auto interruption = [&] {
    return Conclusion{Status::interrupted,
                      "Interrupted. The same command carries on from here. " + dispatcher.tally()};
  };
  if (!dispatcher.finish(first_round)) {
    return interruption();
  }

  std::vector<Finding> findings;
  std::vector<Job> second_round;
  for (const Case& planned : cases) {
    Finding& finding =
        findings.emplace_back(Finding{planned, collect_tuning(study, planned, folder), {}});
    if (!finding.tuning.warning.empty()) {
      log::warning(finding.tuning.warning);
    }
    const auto& winner = finding.tuning.winner;
    for (const Job& job :
         winner ? plan_reported_jobs(study, planned, *winner) : std::vector<Job>()) {
      finding.records.push_back({job, {}});
      if (!planned.candidates.empty()) {
        second_round.push_back(job);
      }
    }
  }
  if (!dispatcher.finish(second_round)) {
    return interruption();
  }

  Status worst = Status::converged;
  for (Finding& finding : findings) {
    worst = finding.records.empty() ? Status::failed : worst;
    for (auto& [job, result] : finding.records) {
      result = collect(job, folder);
      worst = std::max(worst, result.status);
    }
  }
  const std::string summary = write_study_files(study, findings, folder);
  if (worst < Status::diverged) {  // else a failed run may be why a column is missing
    check_figure_columns(study, findings);
  }
  return {worst, summary + "\n" + dispatcher.tally()};
}

}  // namespace pmqs::host::study
