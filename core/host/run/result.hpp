#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pmqs::host {

enum class Status : std::uint8_t { converged, budget, infeasible, diverged, failed, interrupted };

constexpr std::string_view name_of(Status status) {
  constexpr std::string_view names[] = {"converged", "budget", "infeasible",
                                        "diverged",  "failed", "interrupted"};
  return names[static_cast<int>(status)];
}

/// What could not be measured.
inline constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

/// The columns "iteration", "gradient_evaluations" and "seconds", then the metrics'.
struct Trace {
  static constexpr std::size_t first_metric = 3;

  std::vector<std::string> columns;
  std::vector<std::vector<double>> rows;
};

struct ConstraintResult {
  std::string name;
  bool equality = false;
  double value = unmeasured;
  double standard_error = 0;
  double multiplier = 0;
  double resolution = 0;  ///< see value_resolution
  double tolerance = 0;   ///< on its violation; 0 if that was not tested
};

/// Of the intervals of a stream's estimates, and of a bound on its gap.
inline constexpr double stream_confidence = 0.95;

inline std::pair<double, double> confidence_interval(double value, double standard_error) {
  constexpr double quantile = 1.998;  // Student's, for the 64 groups that give the error
  return {value - quantile * standard_error, value + quantile * standard_error};
}

/// What an algorithm that stops by the gap in the objective has found.
struct GapTest {
  double estimate;  ///< on the high side
  double tolerance;
};

/// If the functions are convex, no feasible point within `radius` is better by more than `gap`.
struct ConvexBound {
  double gap;
  double radius;  ///< infinite if it covers X0
};

/// A stretch of steps of one kind.
struct PhaseResult {
  std::string kind;
  std::int64_t steps = 0;
  std::string reason;
  std::vector<std::string> plugins;  ///< the names of those that did its work
};

/// A finished run. The figures belong to the returned point x.
struct RunResult {
  Status status = Status::failed;
  std::string message;
  std::string cut_short_by;  ///< the sentence on the limit in `stop` that ended it, if one did
  bool resumable = false;  ///< a checkpoint holds the step at which it stopped, or one just before
  bool finished_by_search = false;  ///< the problem's Incumbent had the last word, and no limit did

  std::vector<std::string> names;
  std::vector<double> x;
  bool exact = true;  ///< false if a stream makes the figures estimates
  double objective = unmeasured;
  double objective_standard_error = 0;
  std::vector<ConstraintResult> constraints;
  std::vector<double> row_multipliers;  ///< if X0 is a polyhedron
  double stationarity = unmeasured;
  double violation = unmeasured;  ///< the largest
  double complementarity = unmeasured;
  double tolerance = 0;  ///< the user's or the default; 0 if those three were not tested
  /// What that comes to for functions of their sizes, as does each constraint's `tolerance`.
  double stationarity_tolerance = 0;
  double complementarity_tolerance = 0;
  std::optional<GapTest> gap_test;
  std::optional<ConvexBound> convex_bound;  ///< from witnesses

  std::int64_t iterations = 0;
  std::int64_t gradient_evaluations = 0;
  std::int64_t pass_size = 0;  ///< 0 for streams
  std::vector<std::pair<std::string, double>> counters;
  double load_seconds = 0;
  double solve_seconds = 0;
  double metrics_seconds = 0;

  std::string manifest;  ///< JSON, with every default filled in
  std::vector<std::pair<std::string, std::string>>
      plugins;  ///< role and name, of those that worked
  std::vector<PhaseResult> phases;
  Trace trace;

  /// No residual of a converged run is above this.
  [[nodiscard]] double widest_tolerance() const {
    double widest = std::max({tolerance, stationarity_tolerance, complementarity_tolerance});
    for (const ConstraintResult& each : constraints) {
      widest = std::max(widest, each.tolerance);
    }
    return widest;
  }
};

}  // namespace pmqs::host
