#include "host/run/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <optional>

#include "host/data/data_set.hpp"
#include "host/data/lent_data.hpp"
#include "host/model/examiner.hpp"
#include "host/run/assessment.hpp"
#include "host/run/rounds.hpp"
#include "host/run/stopwatch.hpp"
#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::host {
namespace {

struct Ending {
  Status status;
  std::string message;
};

/// The loop around an algorithm's steps: limits, the trace, progress and the verdict.
class Run {
 public:
  Run(Assembly& assembly, const RunOptions& options)
      : assembly_(assembly),
        options_(options),
        limits_(assembly.configuration().limits()),
        plan_(assembly.algorithm().plan()),
        monitor_(assembly, plan_),
        rounds_(assembly, plan_),
        tolerance_(limits_.tolerance > 0 ? limits_.tolerance : plan_.tolerance),
        host_tests_(limits_.tolerance > 0 && plan_.tolerance == 0) {
    limits_.iterations = limits_.iterations > 0 ? limits_.iterations : plan_.iterations;
    if (host_tests_ && assembly.problem().shape.has_stream()) {
      (assembly.configuration().place() / "stop.tolerance")
          .refuse("needs exact passes under this algorithm, and a stream has none; remove it");
    }
    assembly.configuration().record_plan(plan_.iterations, plan_.tolerance);
  }

  RunResult execute() {
    RunResult result;
    clock_ = {};
    Ending ending{};
    try {
      ending = iterate();
    } catch (const Error& fault) {
      ending = ending_of(fault, fmt::format("In step {}", iterations_ + 1));
    }
    result.solve_seconds = solve_seconds();

    const bool sound = ending.status != Status::diverged && ending.status != Status::failed;
    const auto attempt = [&](const auto& part) {
      try {
        part();
      } catch (const Error& fault) {
        ending = sound ? ending_of(fault, fmt::format("After step {}", iterations_)) : ending;
      }
    };
    attempt([&] { monitor_.observe(iterations_, result.solve_seconds); });
    attempt([&] {
      Remarks remarks = assembly_.algorithm().remarks();
      result.counters = std::move(remarks.counters);
      ending.message +=
          (ending.message.empty() || remarks.reason.empty() ? "" : " ") + remarks.reason;
    });
    attempt([&] { assess_answer(assembly_, monitor_, options_.threads, result); });
    std::string unmet;
    if (const Steering* steering = assembly_.steering(); steering != nullptr && sound) {
      attempt([&] { unmet = steering->unmet(VectorView(result.x.data(), std::ssize(result.x))); });
      result.counters.emplace_back("rounds", rounds_.changes() + 1);
    }
    judge(ending, result);
    judge_requirements(unmet, result);

    result.iterations = iterations_;
    result.gradient_evaluations = assembly_.estimator().evaluations();
    result.metrics_seconds = clock_.seconds() - result.solve_seconds;
    result.trace = monitor_.trace();
    return result;
  }

 private:
  [[nodiscard]] double solve_seconds() const { return clock_.seconds() - watching_seconds_; }

  Ending iterate() {
    observe();
    double next_report = 0;
    while (limits_.iterations == 0 || iterations_ < limits_.iterations) {
      const double now = clock_.seconds();
      if (now >= next_report && options_.on_progress) {
        next_report = now + 0.1;
        if (!options_.on_progress({iterations_, share_spent(), monitor_.trace()})) {
          return {Status::interrupted, fmt::format("Interrupted after {} steps.", iterations_)};
        }
      }
      if (limits_.seconds > 0 && now - watching_seconds_ >= limits_.seconds) {
        return {Status::budget, fmt::format("Reached the limit of {} seconds.", limits_.seconds)};
      }
      const Verdict verdict = step();
      if (verdict != Verdict::running) {
        return ending_of(verdict);
      }
      if (monitor_.is_due(iterations_)) {
        observe();
      }
    }
    return {Status::budget, fmt::format("Took all {} steps.", iterations_)};
  }

  Verdict step() {
    Verdict verdict = assembly_.algorithm().step();
    ++iterations_;
    if (verdict == Verdict::running && host_tests_ && passes_test()) {
      verdict = Verdict::converged;
    }
    const int changes = rounds_.changes();
    verdict = rounds_.after_step(iterations_, verdict);
    if (rounds_.changes() != changes) {
      monitor_.forget();
    }
    return verdict;
  }

  void observe() {
    const Stopwatch watching;
    monitor_.observe(iterations_, solve_seconds());
    watching_seconds_ += watching.seconds();
  }

  /// The stopping test for an algorithm without one. It counts, so it takes a fifth of the work at
  /// most, and less as the run grows long.
  bool passes_test() {
    SampledEstimator& estimator = assembly_.estimator();
    const std::int64_t spent = estimator.evaluations();
    if (spent - tested_at_ < std::max(4 * assembly_.settings().pass_size, spent / 10)) {
      return false;
    }
    const Shape& shape = estimator.shape();
    Vector x(shape.dimension);
    Vector multipliers(shape.constraint_count());
    EvaluationBuffer exact(shape);
    assembly_.algorithm().answer(x, multipliers);
    estimator.estimate(x, {0, fullest_sizes(shape, 0)}, exact.view());
    tested_at_ = estimator.evaluations();
    return kkt_residuals(shape, assembly_.projector(), x, multipliers, exact.values,
                         exact.gradients)
               .largest() <= tolerance_;
  }

  [[nodiscard]] double share_spent() const {
    const auto share = [](double spent, double limit) { return limit > 0 ? spent / limit : 0; };
    return std::max(
        {share(iterations_, limits_.iterations), share(solve_seconds(), limits_.seconds),
         share(assembly_.estimator().evaluations(), assembly_.settings().max_evaluations)});
  }

  static Ending ending_of(Verdict verdict) {
    switch (verdict) {
      case Verdict::converged:
        return {Status::converged, ""};
      case Verdict::finished:
        return {Status::budget, "The algorithm stopped without converging."};
      case Verdict::infeasible:
        return {Status::infeasible, "No feasible point was found."};
      case Verdict::diverged:
        return {Status::diverged, "The iterates do not settle."};
      default:
        return {Status::failed, "The algorithm gave a verdict that the host does not know."};
    }
  }

  [[nodiscard]] Ending ending_of(const Error& fault, const std::string& when) const {
    if (fault.status() == PMQS_OUT_OF_BUDGET) {
      return {Status::budget, fmt::format("Reached the limit of {} passes.", limits_.passes)};
    }
    return {fault.status() == PMQS_NOT_FINITE ? Status::diverged : Status::failed,
            fmt::format("{}, {}. The last finite point is returned.", when, fault.what())};
  }

  /// `converged` stands only on the residuals that the host itself found at the returned point.
  void judge(const Ending& ending, RunResult& result) const {
    const bool within_tolerance = result.stationarity <= tolerance_ &&
                                  result.violation <= tolerance_ &&
                                  result.complementarity <= tolerance_;
    result.status = ending.status;
    result.message = ending.message;
    const bool claimed = ending.status == Status::converged;
    if (within_tolerance && (claimed || (host_tests_ && ending.status == Status::budget))) {
      result.status = Status::converged;
      result.message = fmt::format("The KKT residuals are within the tolerance {}.", tolerance_);
    } else if (claimed) {
      result.status = Status::budget;
      result.message = fmt::format(
          "The algorithm stopped, but the KKT residuals are not within the tolerance {}.",
          tolerance_);
    }
    if (result.status != Status::converged && result.status != Status::infeasible &&
        result.violation > tolerance_) {
      result.message += fmt::format(
          " The point is not feasible: a constraint is violated by {:.3g}.", result.violation);
    }
  }

  /// With Steering, feasibility is a matter of the real requirements and not of their stand-ins.
  void judge_requirements(const std::string& unmet, RunResult& result) const {
    if (!unmet.empty()) {
      const bool solved = result.status == Status::converged || result.status == Status::infeasible;
      result.message = solved ? unmet : unmet + " " + result.message;
      result.status = result.status == Status::interrupted ? result.status : Status::infeasible;
    } else if (assembly_.steering() != nullptr && result.status == Status::infeasible) {
      result.status = Status::budget;
      result.message =
          "The requirements are met, but the point is not a solution: their smooth stand-ins are "
          "in conflict.";
    }
  }

  Assembly& assembly_;
  const RunOptions& options_;
  Limits limits_;
  Plan plan_;
  Monitor monitor_;
  Rounds rounds_;
  double tolerance_;
  bool host_tests_;
  Stopwatch clock_;
  double watching_seconds_ = 0;
  std::int64_t iterations_ = 0;
  std::int64_t tested_at_ = 0;
};

}  // namespace

RunResult run(const RunManifest& manifest, const RunOptions& options) {
  const Stopwatch loading;
  Assembly assembly(manifest, options);
  Run prepared(assembly, options);
  std::optional<model::Examiner> examiner;
  if (const LentData* data = assembly.problem().data;
      data != nullptr && assembly.model() != nullptr) {
    const Holdout& holdout = assembly.configuration().holdout();
    within(assembly.configuration().place() / "problem", [&] {
      examiner.emplace(data->data_set(), assembly.model()->describe_model(), holdout.file,
                       holdout.labels_file);
    });
  }
  const double load_seconds = loading.seconds();

  RunResult result = prepared.execute();
  if (examiner && result.status != Status::diverged && result.status != Status::failed) {
    const Stopwatch examining;
    result.model =
        examiner->examine(assembly.model()->describe_model(), result.x,
                          assembly.configuration().holdout().confidence, name_of(result.status));
    result.metrics_seconds += examining.seconds();
  }
  if (const LentData* data = assembly.problem().data) {
    std::ranges::copy(data->data_set().table().gap_counts(), std::back_inserter(result.counters));
  }
  result.load_seconds = load_seconds;
  result.pass_size = assembly.settings().pass_size;
  result.manifest = assembly.configuration().json();
  for (const char* role : {"problem", "algorithm", "curvature", "projector", "solver"}) {
    result.plugins.emplace_back(role, assembly.configuration().lineup().at(role)->name);
  }
  return result;
}

}  // namespace pmqs::host
