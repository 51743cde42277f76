#include "host/study/collect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/report/result_files.hpp"
#include "host/report/statistics.hpp"

namespace pmqs::host::study {
namespace {

Score score_of(const Candidate& candidate, double penalty, const std::filesystem::path& folder) {
  std::vector<double> objectives;
  std::vector<double> violations;
  std::vector<double> multipliers;
  bool converged = true;
  for (const Job& job : candidate.jobs) {
    const RunResult result = collect(job, folder);
    if (!has_answer(result)) {
      return {};
    }
    objectives.push_back(result.objective);
    violations.push_back(result.violation);
    double& sum = multipliers.emplace_back(0);
    for (const ConstraintResult& each : result.constraints) {
      sum += std::abs(each.multiplier);
    }
    converged = converged && result.status == Status::converged;
  }
  const double objective = report::mean(objectives);
  const double violation = report::mean(violations);
  return {objective, violation, objective + penalty * violation, report::mean(multipliers),
          converged};
}

/// A unit of violation can gain as much objective as the multipliers sum to, so a lower penalty
/// rewards it. Candidates that break more than the winner, or that another beats in both respects,
/// have no say: theirs may have run away.
double price_of_violation(std::span<const Score> scores, const Score& winner) {
  double price = 0;
  for (const Score& each : scores) {
    const auto beats_it = [&](const Score& other) {
      return other.objective < each.objective && other.violation <= each.violation;
    };
    if (each.violation <= winner.violation && std::ranges::none_of(scores, beats_it)) {
      price = std::fmax(price, each.multipliers);
    }
  }
  return price;
}

std::string warning_of_penalty(const Case& planned, std::span<const Score> scores,
                               const Score& winner, double penalty) {
  const double price = price_of_violation(scores, winner);
  const auto would_win = [&](const Score& rival) {
    return rival.objective - winner.objective < 2 * price * (winner.violation - rival.violation);
  };
  const bool matters = std::ranges::any_of(scores, would_win) ||
                       price * winner.violation > 1e-3 * std::abs(winner.objective);
  if (price <= penalty || winner.converged || !matters) {
    return "";
  }
  return fmt::format(
      "{}: the winner of tuning breaks a constraint by {:.3g}, which pays, since the penalty {} is "
      "below the multipliers' sum of about {:.3g}. Set tuning.penalty to {:.4g} or more.",
      planned.label(), winner.violation, penalty, price, 2 * price);
}

std::vector<std::string> edges_of(const Grid& grid, const GridPoint& winner) {
  std::vector<std::string> keys;
  for (std::size_t k = 0; k < grid.size(); ++k) {
    if (grid[k].size() > 1 && is_numeric(grid[k])) {
      const auto [least, greatest] = std::ranges::minmax_element(grid[k], {}, &Setting::number);
      if (winner[k].number == least->number || winner[k].number == greatest->number) {
        keys.push_back(winner[k].key);
      }
    }
  }
  return keys;
}

}  // namespace

bool has_answer(const RunResult& result) {
  return result.status == Status::converged || result.status == Status::budget ||
         result.status == Status::infeasible;
}

RunResult collect(const Job& job, const std::filesystem::path& study_folder) {
  if (std::optional<RunResult> result = read_result_data(study_folder / job.folder)) {
    return std::move(*result);
  }
  RunResult missing;
  missing.message = "The run's files are missing or damaged.";
  return missing;
}

Tuning collect_tuning(const Study& study, const Case& planned,
                      const std::filesystem::path& study_folder) {
  Tuning tuning;
  if (planned.candidates.empty()) {
    tuning.winner.emplace();
  }
  Score best{.total = HUGE_VAL};
  for (const Candidate& candidate : planned.candidates) {
    tuning.scores.push_back(score_of(candidate, study.tuning_penalty, study_folder));
    if (tuning.scores.back().total < best.total) {
      best = tuning.scores.back();
      tuning.winner = candidate.point;
      tuning.edges = edges_of(planned.variant->tune, candidate.point);
    }
  }
  tuning.violation = best.violation;
  tuning.warning = warning_of_penalty(planned, tuning.scores, best, study.tuning_penalty);
  return tuning;
}

std::vector<std::pair<std::string, double>> final_values(const RunResult& result) {
  std::vector<std::pair<std::string, double>> values{
      {"objective", result.objective},       {"violation", result.violation},
      {"stationarity", result.stationarity}, {"complementarity", result.complementarity},
      {"iterations", result.iterations},     {"gradient_evaluations", result.gradient_evaluations},
      {"seconds", result.solve_seconds}};
  const Trace& trace = result.trace;
  for (std::size_t k = Trace::first_metric; !trace.rows.empty() && k < trace.columns.size(); ++k) {
    values.emplace_back("final_" + trace.columns[k], trace.rows.back()[k]);
  }
  return values;
}

std::vector<double> final_values(const Finding& finding, const std::string& name) {
  std::vector<double> values;
  for (const Record& record : finding.records) {
    for (const auto& [its_name, value] : final_values(record.result)) {
      if (its_name == name && has_answer(record.result)) {
        values.push_back(value);
      }
    }
  }
  return values;
}

}  // namespace pmqs::host::study
