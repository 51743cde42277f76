#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "host/run/result.hpp"
#include "host/study/plan.hpp"

namespace pmqs::host::study {

/// What a candidate's runs gave, as means. All are NaN if one of the runs has no answer.
struct Score {
  double objective = unmeasured;
  double violation = unmeasured;
  double total = unmeasured;
  double multipliers = unmeasured;  ///< the sum of their sizes
  bool converged = false;           ///< every run
};

struct Tuning {
  std::vector<Score> scores;  ///< one for each candidate
  std::optional<GridPoint> winner;
  /// The keys whose winning value is the least or the greatest of several numbers.
  std::vector<std::string> edges;
  double violation = unmeasured;  ///< the winner's
  std::string warning;            ///< that the penalty is too low for the winner; else empty
};

struct Record {
  Job job;
  RunResult result;
};

/// What is known of a case in the end.
struct Finding {
  Case planned;
  Tuning tuning;
  std::vector<Record> records;  ///< of the reported runs; empty if tuning found no winner
};

/// Whether a run counts in means, figures and scores.
bool has_answer(const RunResult& result);

/// Reads a job's files. Without them the status is `failed`.
RunResult collect(const Job& job, const std::filesystem::path& study_folder);

/// The least score wins, and of equal ones the first. Without candidates the empty point wins.
Tuning collect_tuning(const Study& study, const Case& planned,
                      const std::filesystem::path& study_folder);

/// The numbers that sum up a run: those of the returned point, the work, and for each metric
/// "final_" and its column's name, from the last row of the trace.
std::vector<std::pair<std::string, double>> final_values(const RunResult& result);

/// One of final_values, from each run that has an answer and that value.
std::vector<double> final_values(const Finding& finding, const std::string& name);

}  // namespace pmqs::host::study
