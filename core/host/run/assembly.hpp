#pragma once

#include <memory>
#include <set>
#include <vector>

#include "host/run/configuration.hpp"
#include "host/run/run.hpp"
#include "host/run/sample_budget.hpp"
#include "host/run/split_problem.hpp"
#include "host/run/stopwatch.hpp"
#include "host/run/work_log.hpp"
#include "host/sampling/sampled_estimator.hpp"
#include "pmqs/algorithm.hpp"
#include "pmqs/host.hpp"
#include "pmqs/metric.hpp"
#include "pmqs/steering.hpp"

namespace pmqs::host {

/// The data and the plugins of one run, created and wired together. With an l1 term, all but the
/// problem itself work in the variables of its split.
class Assembly {
 public:
  /// Throws an InputError for what the user can mend, and an Error if a plugin fails.
  explicit Assembly(const RunManifest& manifest, const RunOptions& options = {});
  Assembly(const Assembly&) = delete;
  Assembly& operator=(const Assembly&) = delete;
  ~Assembly();

  [[nodiscard]] Configuration& configuration() { return configuration_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const SampledProblem& problem() const { return problem_; }
  [[nodiscard]] const Ranks& ranks() const { return problem_.ranks; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const SampleBudget& sample_budget() const { return sample_budget_; }
  /// Leaves a result with the problem's own variables.
  void undo_split(RunResult& result) const;

  /// Each is null unless the problem has it.
  [[nodiscard]] Steering* steering() const {
    return split_ && steering_ ? split_.get() : steering_.get();
  }
  [[nodiscard]] Incumbent* incumbent() const {
    return split_ && incumbent_ ? split_.get() : incumbent_.get();
  }
  /// For the problem's tables that the run itself has no use for.
  [[nodiscard]] pmqs_object problem_object() const;

  /// The algorithm's, which counts.
  [[nodiscard]] SampledEstimator& estimator() const { return *estimator_; }
  /// The metrics', which only watches.
  [[nodiscard]] SampledEstimator& watcher() const { return *watcher_; }

  [[nodiscard]] Projector& projector() const { return *projector_; }
  [[nodiscard]] Curvature& curvature() const { return *curvature_; }
  [[nodiscard]] Solver& solver() const { return *solver_; }
  [[nodiscard]] Algorithm& algorithm() const { return *algorithm_; }
  [[nodiscard]] const std::vector<std::unique_ptr<Metric>>& metrics() const { return metrics_; }

  /// As Host gives them. They must be destroyed before the assembly.
  std::unique_ptr<OwnPart<HessianModel>> create_hessian();
  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver();

  [[nodiscard]] WorkLog& work_log() { return work_log_; }

  /// Sets what Host::check_limits does. At first that is nothing.
  void set_limit_check(std::function<void()> check) { check_limits_ = std::move(check); }
  /// Of a problem with Steering, from 0.
  void begin_round(int number);

  [[nodiscard]] bool has_embedded_problem() const;
  [[nodiscard]] double seconds_since_creation() const { return since_creation_.seconds(); }

  /// Such as `the solver "mine"`, for each plugin that may have state and cannot save it.
  [[nodiscard]] std::vector<std::string> unsaveable() const;
  /// Of the plugins and the estimator.
  void keep_state(State& state);

 private:
  class Instance;

  /// Destroys the newest first, since a plugin may use the older ones.
  struct Instances : std::vector<std::unique_ptr<Instance>> {
    ~Instances();
    void shrink_to(std::size_t count);
  };

  template <class View, class... More>
  std::unique_ptr<View> create(const Choice& choice, Index dimension, More... more);
  template <class Watched>
  std::unique_ptr<Watched> create_for_algorithm(const Choice& choice);
  Projector& create_inner_projector(std::string_view choice, Index dimension);
  void load(const RunOptions& options);
  void create_problem();
  void derive_capabilities();
  void split_l1_term(const L1Option& option);
  void check_domain(bool depends_on_options);
  void create_estimators(int threads);
  void choose_start();
  void create_team();
  void create_algorithm(bool is_endless);

  Stopwatch since_creation_;
  Configuration configuration_;
  Settings settings_{};
  RunGoal goal_;
  WorkLog work_log_;
  std::set<std::string> unsaveable_parts_;  ///< the titles of those that the algorithm owns
  std::function<void()> check_limits_ = [] {};
  std::unique_ptr<LentData> data_;
  SampledProblem problem_;
  std::vector<std::string> names_;
  Vector start_;
  Vector start_multipliers_;
  std::unique_ptr<Oracle> oracle_;
  std::unique_ptr<Hessians> hessians_;
  std::unique_ptr<Remainders> remainders_;
  std::unique_ptr<WeightedGradients> weighted_;
  std::unique_ptr<RowCurvatures> curvatures_;
  std::unique_ptr<Steering> steering_;
  std::unique_ptr<Incumbent> incumbent_;
  std::unique_ptr<Projector> unsplit_projector_;
  std::unique_ptr<SplitProblem> split_;
  SampleBudget sample_budget_;
  std::unique_ptr<SampledEstimator> estimator_;
  std::unique_ptr<SampledEstimator> watcher_;
  std::unique_ptr<Projector> projector_;
  std::vector<std::unique_ptr<Projector>> inner_projectors_;
  std::unique_ptr<Curvature> curvature_;
  std::unique_ptr<Solver> solver_;
  std::unique_ptr<Team> team_;
  std::unique_ptr<Algorithm> algorithm_;
  std::vector<std::unique_ptr<Metric>> metrics_;
  Instances instances_;
};

}  // namespace pmqs::host
