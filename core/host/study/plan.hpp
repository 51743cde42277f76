#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "host/study/study.hpp"

namespace pmqs::host::study {

/// The reported seeds count up from the manifest's. The tuning seeds begin this much higher.
inline constexpr std::int64_t tuning_seed_offset = 1000000;

/// One run, with all that any process needs to carry it out.
struct Job {
  std::string label;  ///< for messages
  RunManifest manifest;
  /// Below the study's folder. Its name holds a hash of the manifest, of the sizes and times of the
  /// files that the manifest names, and of the program's version: a changed run is a new run.
  std::filesystem::path folder;
  std::int64_t seed;
  bool tunes;
};

/// A point of a variant's tuning grid.
struct Candidate {
  GridPoint point;
  std::vector<Job> jobs;
};

/// A variant at one point of the study's grid. It refers to the Study.
struct Case {
  const Variant* variant;
  GridPoint point;
  std::vector<Candidate> candidates = {};  ///< empty if it is not tuned

  [[nodiscard]] std::string label() const;
};

/// Point by point, and within a point variant by variant. Planning reads no data and runs nothing.
std::vector<Case> plan_cases(const Study& study);

/// The runs to report, with the settings that tuning chose.
std::vector<Job> plan_reported_jobs(const Study& study, const Case& planned,
                                    const GridPoint& tuned);

}  // namespace pmqs::host::study
