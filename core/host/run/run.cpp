#include "host/run/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <optional>

#include "host/data/data_set.hpp"
#include "host/data/lent_data.hpp"
#include "host/run/alarms.hpp"
#include "host/run/checkpoints.hpp"
#include "host/run/closing.hpp"
#include "host/run/feature_units.hpp"
#include "host/run/rounds.hpp"
#include "host/run/stopwatch.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::host {
namespace {

/// The loop around an algorithm's steps: limits, the trace, checkpoints and progress.
class Run final : public Resumable {
 public:
  Run(Assembly& assembly, const RunOptions& options, Checkpoints& checkpoints)
      : assembly_(assembly),
        options_(options),
        limits_(assembly.configuration().limits()),
        plan_(assembly.algorithm().plan()),
        monitor_(assembly, plan_),
        rounds_(assembly, monitor_, plan_),
        tolerance_(limits_.tolerance > 0 ? limits_.tolerance : plan_.tolerance),
        host_tests_(limits_.tolerance > 0 && plan_.tolerance == 0),
        checkpoints_(checkpoints) {
    limits_.iterations = limits_.iterations > 0 ? limits_.iterations : plan_.iterations;
    if (host_tests_ && assembly.problem().shape.has_stream()) {
      (assembly.configuration().place() / "stop.tolerance")
          .refuse("needs exact passes under this algorithm, and a stream has none; remove it");
    }
    assembly.configuration().record_plan(plan_.iterations, plan_.tolerance > 0);
  }

  RunResult execute(bool resumed) {
    RunResult result;
    clock_ = {};
    const Traffic before = assembly_.ranks().traffic();
    Ending ending{};
    try {
      ending = iterate(resumed);
    } catch (const Error&) {
      ending = ending_of_broken_step(result);
    }
    assembly_.set_limit_check([] {});
    result.solve_seconds = solve_seconds();
    result.cut_short_by = ending.status == Status::budget && !had_verdict_ ? ending.message : "";
    const Traffic after = assembly_.ranks().traffic();
    result.resumable = may_go_on_ ? checkpoints_.save_last(iterations_) : result.resumable;

    const Traffic traffic{.collectives = after.collectives - before.collectives,
                          .bytes = after.bytes - before.bytes};
    close_run(assembly_, monitor_, rounds_, {ending, iterations_, had_verdict_, is_hurried_},
              {tolerance_, host_tests_, options_.threads, traffic, [this] { show_new_row(); }},
              result);
    result.metrics_seconds = seconds() - result.solve_seconds;
    return result;
  }

  void keep_state(State& state) override {
    double spent = seconds();
    std::int64_t planned = plan_.iterations;
    state(iterations_, tested_at_, spent, watching_seconds_, planned, monitor_, rounds_);
    if (!state.is_restoring()) {
      return;
    }
    earlier_seconds_ = spent;
    // Unless the checkpoint goes on with a log of its own.
    assembly_.work_log().take_up_unrecorded(iterations_, assembly_.estimator().evaluations());
    rows_shown_ = monitor_.observations();
    log::info(fmt::format("resuming after {} steps", iterations_));
    if (planned != plan_.iterations) {
      log::warning(
          fmt::format("the run was planned for {} steps, and now for {}; if its step sizes depend "
                      "on that number, it will differ from an unbroken run",
                      planned, plan_.iterations));
    }
  }

 private:
  [[nodiscard]] double seconds() const { return earlier_seconds_ + clock_.seconds(); }
  [[nodiscard]] double solve_seconds() const { return seconds() - watching_seconds_; }

  /// Runs what does not count as solving.
  template <class Body>
  void aside(const Body& body) {
    const Stopwatch watching;
    body();
    watching_seconds_ += watching.seconds();
  }

  Ending iterate(bool resumed) {
    if (!resumed) {
      aside([&] { monitor_.observe(iterations_, solve_seconds()); });
    }
    while (true) {
      const auto [alarms, saving] = hear_between_steps();
      if (const std::optional<Ending> stop = reason_to_stop(alarms)) {
        may_go_on_ = true;
        is_hurried_ = alarms.any();
        return *stop;
      }
      if (saving == Saving::to_file) {
        aside([&] { checkpoints_.save(iterations_); });
      }
      if (saving == Saving::to_memory || checkpoints_.is_budget_ending()) {
        aside([&] { checkpoints_.hold(iterations_); });
      }
      if (const Verdict verdict = step(); verdict != Verdict::running) {
        had_verdict_ = true;
        return ending_of(verdict);
      }
      if (monitor_.is_due(iterations_)) {
        observe();
      }
    }
  }

  /// Returns whether the run may go on.
  bool show_new_row() {
    bool goes_on = true;
    if (options_.on_row &&
        std::exchange(rows_shown_, monitor_.observations()) != monitor_.observations()) {
      aside([&] {
        goes_on = options_.on_row(monitor_.trace().columns, monitor_.trace().rows.back());
      });
    }
    return goes_on;
  }

  /// This rank's.
  Alarms hear_alarms() {
    const double now = seconds();
    if (now >= next_report_ && options_.on_progress && !is_interrupted_) {
      next_report_ = now + 0.1;
      is_interrupted_ =
          !options_.on_progress({iterations_, share_spent(), monitor_.trace(), samples_needed_});
    }
    return {is_interrupted_, limits_.seconds > 0 && now - watching_seconds_ >= limits_.seconds};
  }

  enum class Saving : std::uint8_t { none, to_memory, to_file };

  /// Clocks and signals differ between ranks, so an alarm on one holds for all.
  std::pair<Alarms, Saving> hear_between_steps() {
    const bool is_stopped =
        !show_new_row() || (options_.interrupt_at > 0 && iterations_ >= options_.interrupt_at);
    const Alarms own = hear_alarms();
    const bool holds = breaker_.has_looked() && checkpoints_.is_held_one_stale();
    const Saving saving = checkpoints_.is_due() ? Saving::to_file
                          : holds               ? Saving::to_memory
                                                : Saving::none;
    const Ranks::Few all =
        assembly_.ranks().largest({own.interrupted || is_stopped ? 1.0 : 0.0, own.late ? 1.0 : 0.0,
                                   static_cast<double>(saving)});
    return {{all[0] > 0, all[1] > 0}, static_cast<Saving>(all[2])};
  }

  void break_step_if_overdue() {
    if (!breaking_alarms_ && !assembly_.estimator().is_apart()) {
      breaking_alarms_ = breaker_.poll();
    }
    if (breaking_alarms_) {
      throw Error(PMQS_OUT_OF_BUDGET, "the run was stopped within a step");
    }
  }

  [[nodiscard]] std::optional<Ending> reason_to_stop(const Alarms& alarms) const {
    if (limits_.iterations > 0 && iterations_ >= limits_.iterations) {
      return Ending{Status::budget, fmt::format("Took all {} steps.", iterations_)};
    }
    if (alarms.interrupted) {
      return Ending{Status::interrupted, fmt::format("Interrupted after {} steps.", iterations_)};
    }
    if (alarms.late) {
      return Ending{Status::budget,
                    fmt::format("Reached the limit of {} seconds.", limits_.seconds)};
    }
    return std::nullopt;
  }

  Verdict step() {
    breaker_.begin_step();
    assembly_.set_limit_check([this] { break_step_if_overdue(); });
    Verdict verdict = assembly_.algorithm().step();
    ++iterations_;
    assembly_.work_log().end_step(assembly_.estimator().evaluations());
    monitor_.note_exact_pass();
    if (verdict == Verdict::running && host_tests_ && passes_test()) {
      verdict = Verdict::converged;
    }
    verdict = rounds_.after_step(iterations_, verdict);
    assembly_.set_limit_check([] {});
    return verdict;
  }

  /// A point may be finite on the algorithm's samples and not on the trace's. It then has no row.
  void observe() {
    aside([&] {
      note_forecast();
      try {
        monitor_.observe(iterations_, solve_seconds());
      } catch (const Error& fault) {
        if (fault.status() != PMQS_NOT_FINITE) {
          throw;
        }
      }
    });
  }

  void note_forecast() {
    if (options_.on_progress && assembly_.problem().shape.has_stream()) {
      for (const auto& [name, value] : assembly_.algorithm().remarks().counters) {
        samples_needed_ = name == "samples_needed" ? value : samples_needed_;
      }
    }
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
         share(assembly_.estimator().evaluations(), assembly_.settings().max_evaluations),
         std::min(share(assembly_.estimator().evaluations(), samples_needed_), 0.99)});
  }

  /// For the Error that is being handled, which has ended the loop.
  Ending ending_of_broken_step(RunResult& result) {
    const Ending ending = ending_of_fault(assembly_, fmt::format("In step {}", iterations_ + 1));
    if (ending.status == Status::budget) {
      aside([&] { result.resumable = checkpoints_.save_held() && breaking_alarms_; });
    }
    if (ending.status == Status::budget && breaking_alarms_) {
      is_hurried_ = true;
      return reason_to_stop(*breaking_alarms_).value_or(ending);
    }
    return ending.status == Status::diverged ? ending_at_start().value_or(ending) : ending;
  }

  /// If the problem is not finite at the start. A step may have met the sample at fault only later.
  std::optional<Ending> ending_at_start() {
    const pmqs_vector start = assembly_.settings().start;
    try {
      monitor_.evaluate(VectorView(start.data, start.size));
    } catch (const Error& fault) {
      if (ending_of_fault(assembly_, "At the start").status == Status::diverged) {
        return Ending{
            Status::diverged,
            fmt::format(
                R"(At the start, {}. Set "start" to a point where the functions and their gradients are defined. A start outside X0 is moved onto its edge.)",
                fault.what())};
      }
    }
    return std::nullopt;
  }

  Assembly& assembly_;
  const RunOptions& options_;
  Limits limits_;
  Plan plan_;
  Monitor monitor_;
  Rounds rounds_;
  double tolerance_;
  bool host_tests_;
  Checkpoints& checkpoints_;
  StepBreaker breaker_{assembly_.ranks(), [this] { return hear_alarms(); }};
  std::optional<Alarms> breaking_alarms_;
  bool is_interrupted_ = false;
  bool may_go_on_ = false;   ///< it stopped between two steps, and without a verdict
  bool is_hurried_ = false;  ///< by the clock or the user
  bool had_verdict_ = false;
  Stopwatch clock_;
  double earlier_seconds_ = 0;  ///< before it was resumed
  double samples_needed_ = 0;
  double next_report_ = 0;
  double watching_seconds_ = 0;
  std::int64_t iterations_ = 0;
  std::int64_t tested_at_ = 0;
  std::int64_t rows_shown_ = 0;
};

}  // namespace

RunResult run(const RunManifest& manifest, const RunOptions& options) {
  Assembly assembly(manifest, options);
  Checkpoints none;
  return run(assembly, options, none);
}

RunResult run(Assembly& assembly, const RunOptions& options, Checkpoints& checkpoints) {
  Run loop(assembly, options, checkpoints);
  const bool resumed = checkpoints.begin(loop);
  warn_of_feature_units(assembly.problem());
  const double load_seconds = assembly.seconds_since_creation();

  RunResult result = loop.execute(resumed);
  assembly.undo_split(result);
  if (const LentData* data = assembly.problem().data) {
    std::ranges::copy(data->data_set().table().gap_counts(), std::back_inserter(result.counters));
  }
  result.load_seconds = load_seconds;
  result.pass_size = assembly.settings().pass_size;
  result.manifest = assembly.configuration().json();
  return result;
}

}  // namespace pmqs::host
