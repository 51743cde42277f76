#include "host/run/assembly.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/data/data_set.hpp"
#include "host/data/lent_data.hpp"
#include "host/limits.hpp"
#include "host/run/instance.hpp"
#include "host/run/requirements.hpp"
#include "host/run/watched_parts.hpp"
#include "host/sampling/rank_team.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/algorithm.hpp"
#include "pmqs/bridge/metric.hpp"
#include "pmqs/bridge/steering.hpp"

namespace pmqs::host {
namespace {

void check_shape(const Shape& shape, const LentData* data) {
  if (shape.dimension < 1) {
    throw InputError("the problem has no variables; with data, check that a feature is left");
  }
  if (shape.dimension > most_gradient_entries / shape.function_count()) {
    throw InputError(fmt::format(
        "{} variables times {} functions is above the limit of {}; use fewer features, groups or "
        "constraints",
        shape.dimension, shape.function_count(), most_gradient_entries));
  }
  if (std::isnan(shape.call_cost) || shape.call_cost < 0 || shape.call_cost > most_call_cost) {
    throw InputError(
        fmt::format("the problem's call cost is {}; give a number of samples from 0 to {}",
                    shape.call_cost, most_call_cost));
  }
  for (const Stratum& stratum : shape.strata) {
    if (stratum.size < 1 && !stratum.is_stream()) {
      throw InputError(fmt::format(
          R"(the problem's stratum "{}" has no samples; check the selector that defines it)",
          stratum.name));
    }
    if (stratum.row_set != 0 &&
        (data == nullptr || data->list_of(stratum.row_set).size() != stratum.size)) {
      throw Error(PMQS_FAILED, fmt::format(R"(the stratum "{}" is not a set of rows of the data)",
                                           stratum.name));
    }
  }
}

template <class View>
std::unique_ptr<View> optional_view(pmqs_object object, std::string_view table) {
  return bridge::has_table(object, table) ? std::make_unique<View>(object) : nullptr;
}

std::int64_t pass_size_of(const Shape& shape, const LentData* data) {
  if (data != nullptr) {
    return data->row_count();
  }
  std::int64_t size = shape.strata.empty() ? 1 : 0;
  for (const Stratum& stratum : shape.strata) {
    size += stratum.is_stream() ? 0 : stratum.size;
  }
  return size;
}

}  // namespace

Assembly::Instances::~Instances() { shrink_to(0); }

void Assembly::Instances::shrink_to(std::size_t count) {
  while (size() > count) {
    pop_back();
  }
}

template <class View, class... More>
std::unique_ptr<View> Assembly::create(const Choice& choice, Index dimension, More... more) {
  std::unique_ptr<View> view;
  within(choice.place, [&] {
    auto instance = std::make_unique<Instance>(*this, choice, dimension);
    view = std::make_unique<View>(instances_.emplace_back(std::move(instance))->object(), more...);
  });
  return view;
}

template <class Watched>
std::unique_ptr<Watched> Assembly::create_for_algorithm(const Choice& choice) {
  std::unique_ptr<Watched> part;
  within(choice.place, [&] {
    auto instance = std::make_unique<Instance>(*this, choice, settings_.dimension, true);
    if (!instance->is_saveable()) {
      unsaveable_parts_.insert(instance->title());
    }
    const pmqs_object object = instance->object();
    part = std::make_unique<Watched>(object, std::move(instance), Watch{work_log_, check_limits_});
  });
  return part;
}

Projector& Assembly::create_inner_projector(std::string_view choice, Index dimension) {
  auto created = create<bridge::ProjectorView>(configuration_.inner_projector(choice), dimension);
  return *inner_projectors_.emplace_back(std::move(created));
}

std::unique_ptr<OwnPart<HessianModel>> Assembly::create_hessian() {
  return create_for_algorithm<WatchedHessian>(configuration_.choice("hessian"));
}

std::unique_ptr<OwnPart<CutSolver>> Assembly::create_cut_solver() {
  const std::optional<Choice>& choice = configuration_.cut_solver();
  if (!choice) {
    throw Error(
        PMQS_FAILED,
        R"(the steps need a solver that provides "solver.cuts", and none fits; check the installation)");
  }
  return create_for_algorithm<WatchedCutSolver>(*choice);
}

Assembly::Assembly(const RunManifest& manifest, const RunOptions& options)
    : configuration_(manifest) {
  const Limits limits = configuration_.limits();
  settings_.seed = limits.seed;
  settings_.max_iterations = limits.iterations;
  settings_.tolerance = limits.tolerance > 0 ? limits.tolerance : limits.problem_tolerance;
  goal_.has_default_tolerance = limits.tolerance == 0;

  load(options);
  create_problem();
  problem_.block_size = manifest.block_size;
  problem_.ranks = options.ranks;
  const std::string problem_projector = std::exchange(problem_.shape.projector, {});
  configuration_.take_default_projector(problem_projector);
  check_domain(!problem_projector.empty());
  const bool is_model = bridge::has_table(problem_object(), bridge::model_name);
  if (const auto l1 = configuration_.l1(
          is_model ? bridge::ModelView(problem_object()).describe_model() : "", names_.size())) {
    split_l1_term(*l1);
  }
  create_estimators(options.threads);
  derive_capabilities();
  begin_round(0);
  configuration_.complete_roles();
  const Index dimension = settings_.dimension;
  if (!projector_) {
    projector_ = create<bridge::ProjectorView>(configuration_.choice("projector"), dimension);
  }
  choose_start();
  const Watch watch{work_log_, check_limits_};
  curvature_ = create<WatchedCurvature>(configuration_.choice("curvature"), dimension, watch);
  solver_ = create<WatchedSolver>(configuration_.smooth_solver(), dimension, watch);
  create_hessian();  // so that a fault in these two shows before the run
  if (configuration_.cut_solver()) {
    create_cut_solver();
  }
  create_team();
  create_algorithm(limits.is_endless && limits.iterations == 0 && limits.passes == 0);
  for (const Choice& metric : configuration_.metrics()) {
    metrics_.push_back(create<bridge::MetricView>(metric, dimension));
  }
}

Assembly::~Assembly() = default;

pmqs_object Assembly::problem_object() const { return instances_.front()->object(); }

bool Assembly::has_embedded_problem() const {
  return configuration_.lineup().at("problem")->embedded.table != nullptr;
}

/// Nobody knows how many rounds will follow, so each leaves most or half of the budget to them.
void Assembly::begin_round(int number) {
  goal_.budget_share = !steering_ || steering_->patience() == 0 ? 1 : number == 0 ? 0.25 : 0.5;
}

/// A problem without Steering is pure by its contract.
std::vector<std::string> Assembly::unsaveable() const {
  std::set<std::string> titles = unsaveable_parts_;
  for (const auto& instance : instances_) {
    const bool pure = instance->plugin().role == "problem" && !steering_;
    if (!pure && !instance->is_saveable()) {
      titles.insert(instance->title());
    }
  }
  return {titles.begin(), titles.end()};
}

void Assembly::keep_state(State& state) {
  std::size_t count = instances_.size();
  state(*estimator_, count);
  State::require(count == instances_.size());
  for (const auto& instance : instances_) {
    instance->keep_state(state);
  }
}

void Assembly::load(const RunOptions& options) {
  if (const Json* data = configuration_.data()) {
    LentData::FileCount count_file;
    if (options.count_held_out && !configuration_.holdout().file.empty()) {
      count_file = [this, count = options.count_held_out](const DataSet& training) {
        return count(training, configuration_.holdout());
      };
    }
    const auto read = [&] {
      data_ = std::make_unique<LentData>(options.load_data
                                             ? options.load_data(*data)
                                             : load_data(*data, options.ranks, options.threads),
                                         count_file);
    };
    within(configuration_.place() / "data", [&] {
      if (!provides(configuration_.lineup(), "problem.plain_features")) {
        read();
        return;
      }
      std::vector<std::string> warnings;  // held back, since a refusal may make them untrue
      {
        const log::WarningCapture hold([&](std::string_view line) { warnings.emplace_back(line); });
        read();
      }
      require_plain_features(data_->data_set(), configuration_.lineup().at("problem")->name);
      std::ranges::for_each(warnings, log::warning);
    });
    (options.load_data ? log::debug : log::info)("data: " + data_->description());
  }
}

void Assembly::create_problem() {
  const Choice choice = configuration_.choice("problem");
  oracle_ = create<bridge::OracleView>(choice, 0);
  within(choice.place, [&] {
    if (provides(configuration_.lineup(), "problem.hessians")) {
      hessians_ = std::make_unique<bridge::HessiansView>(instances_.back()->object());
    }
    const pmqs_object object = instances_.back()->object();
    remainders_ = optional_view<bridge::RemaindersView>(object, bridge::remainders_name);
    weighted_ = optional_view<bridge::WeightedGradientsView>(object, bridge::weighted_name);
    curvatures_ = optional_view<bridge::RowCurvaturesView>(object, bridge::row_curvatures_name);
    steering_ = optional_view<bridge::SteeringView>(object, bridge::steering_name);
    incumbent_ = optional_view<bridge::IncumbentView>(object, bridge::incumbent_name);
    problem_ = {oracle_.get(), hessians_.get(), data_.get(), oracle_->shape(), remainders_.get()};
    problem_.weighted = weighted_.get();
    problem_.curvatures = curvatures_.get();
    if (bridge::has_table(object, bridge::margin_model_name)) {
      bridge::Remote<pmqs_margin_model_1>(object, bridge::margin_model_name)(
          &pmqs_margin_model_1::ridge_weight, &problem_.ridge.emplace());
    }
    check_shape(problem_.shape, data_.get());
  });
  Shape& shape = problem_.shape;
  settings_.dimension = shape.dimension;
  names_ = std::exchange(shape.names, {});
  while (std::ssize(names_) < shape.dimension) {
    names_.push_back(std::to_string(names_.size() + 1));
  }
}

void Assembly::derive_capabilities() {
  // Secant models take about 10 passes on easy data, but 70 to 1,000 over a classifier's rounds.
  const double affordable_passes = steering_ ? 64 : 1.5;
  const HessianBlocks blocks = estimator_->hessian_blocks();
  const bool is_wide = settings_.pass_size < 3 * blocks.size;  // then most curvature is the ridge's
  const std::array<std::pair<const char*, bool>, 5> found{{
      {"problem.steering", steering_ != nullptr},
      {"problem.weighted_gradients", weighted_ != nullptr},
      {"problem.training_mode", weighted_ && weighted_->has_training_mode()},
      {"problem.row_curvatures", blocks.count > 0},
      {"problem.cheap_hessians",
       blocks.count > 0 && !is_wide && blocks.passes <= affordable_passes},
  }};
  for (const auto& [capability, holds] : found) {
    if (holds) {
      configuration_.add_problem_capability(capability);
    }
  }
}

void Assembly::split_l1_term(const L1Option& option) {
  const Index dimension = settings_.dimension;
  const Choice given = configuration_.settle_projector();
  unsplit_projector_ = create<bridge::ProjectorView>(given, dimension);
  const Polyhedron domain = unsplit_projector_->polyhedron();
  if (domain.dimension == 0) {
    option.place.refuse(fmt::format(
        R"(needs an X0 of bounds and linear rows, which the projector "{}" does not show; use a box, a simplex or a polyhedron, and write any other limit as a constraint)",
        given.plugin->name));
  }
  L1Split split(
      {VectorView(option.weights.data(), dimension), VectorView(option.centers.data(), dimension)},
      domain);
  split_ =
      std::make_unique<SplitProblem>(std::move(split), problem_, steering_.get(), incumbent_.get());
  problem_ = split_->sampled();
  check_shape(problem_.shape, data_.get());
  settings_.dimension = problem_.shape.dimension;
  projector_ = create<bridge::ProjectorView>(
      configuration_.split_projector(split_->split().projector_json()), settings_.dimension);
}

void Assembly::undo_split(RunResult& result) const {
  if (split_) {
    const Vector x = split_->split().x_of(VectorView(result.x.data(), std::ssize(result.x)));
    result.x.assign(x.begin(), x.end());
    result.names.resize(x.size());
  }
}

/// The projectors made here are gone before the run's own, so that checkpoints do not count them.
void Assembly::check_domain(bool depends_on_options) {
  const std::optional<Choice>& domain = configuration_.domain();
  if (!domain) {
    return;
  }
  const Choice chosen = configuration_.choice("projector");
  if (domain->plugin == chosen.plugin && domain->options == chosen.options) {
    return;
  }
  const PluginInfo& problem = *configuration_.lineup().at("problem");
  const Index dimension = settings_.dimension;
  const std::size_t earlier_instances = instances_.size();
  const std::size_t earlier_inner = inner_projectors_.size();
  const auto own = create<bridge::ProjectorView>(*domain, dimension);
  const auto named = create<bridge::ProjectorView>(chosen, dimension);
  if (!seems_to_lie_within(*named, *own, dimension)) {
    chosen.place.refuse(fmt::format(R"(would replace a part of the problem "{}", so remove it: {})",
                                    problem.name, problem.domain));
  }
  // As when the manifest of a result, which names the projector, is run with wider bounds.
  if (depends_on_options && !seems_to_lie_within(*own, *named, dimension)) {
    log::warning(fmt::format(
        R"("projector" allows less than the problem "{}" does; remove it unless that is meant: {})",
        problem.name, problem.domain));
  }
  instances_.shrink_to(earlier_instances);
  inner_projectors_.resize(earlier_inner);
}

void Assembly::create_estimators(int threads) {
  settings_.pass_size = pass_size_of(problem_.shape, data_.get());
  if (const double passes = configuration_.limits().passes; passes > 0) {
    if (settings_.pass_size == 0) {
      (configuration_.place() / "stop.passes")
          .refuse(
              R"(has no meaning for a stream; use "stop.samples", "stop.iterations" or "stop.seconds")");
    }
    settings_.max_evaluations = static_cast<std::int64_t>(
        std::clamp(passes * static_cast<double>(settings_.pass_size), 1.0, 0x1p62));
  }
  if (const std::int64_t samples = configuration_.limits().samples; samples > 0) {
    sample_budget_ = {problem_.shape, samples};
    if (sample_budget_.algorithm < 1) {
      (configuration_.place() / "stop.samples")
          .refuse(fmt::format(
              "leaves none for the steps, since measuring the answer takes {}; raise it",
              sample_budget_.measurement));
    }
    if (settings_.max_evaluations == 0 || sample_budget_.algorithm < settings_.max_evaluations) {
      settings_.max_evaluations = sample_budget_.algorithm;
    }
  }
  estimator_ = std::make_unique<SampledEstimator>(
      problem_, Sampler{settings_.seed, Channel::algorithm}, threads, settings_.max_evaluations);
  watcher_ = std::make_unique<SampledEstimator>(problem_, Sampler{settings_.seed, Channel::metrics},
                                                threads);
}

void Assembly::create_team() {
  const auto keeps_state = [](const auto& instance) {
    return instance->plugin().role != "problem" && !instance->plugin().stateless;
  };
  team_ = std::make_unique<RankTeam>(problem_, *estimator_, start_,
                                     std::ranges::any_of(instances_, keeps_state));
}

/// A limit that is out of reach lifts the budget that an algorithm gives itself when it has none. A
/// schedule that plans its steps by the limit needs a finite one, and keeps its default.
void Assembly::create_algorithm(bool is_endless) {
  const Choice choice = configuration_.choice("algorithm");
  const Index constraint_count = problem_.shape.constraint_count();
  if (is_endless) {
    constexpr std::int64_t out_of_reach = 1'000'000'000'000'000;  // the most that a manifest admits
    const std::size_t earlier_instances = instances_.size();
    settings_.max_iterations = out_of_reach;
    algorithm_ = create<bridge::AlgorithmView>(choice, settings_.dimension, constraint_count);
    if (algorithm_->plan().iterations == 0) {
      return;
    }
    settings_.max_iterations = 0;
    instances_.shrink_to(earlier_instances);
  }
  algorithm_ = create<bridge::AlgorithmView>(choice, settings_.dimension, constraint_count);
}

void Assembly::choose_start() {
  const std::vector<Constraint>& constraints = problem_.shape.constraints;
  std::vector<std::string> constraint_names(constraints.size());
  std::ranges::transform(constraints, constraint_names.begin(), &Constraint::name);
  const Start start =
      configuration_.start(names_, constraint_names, std::exchange(problem_.shape.start, {}));
  for (std::size_t i = 0; i < constraints.size(); ++i) {
    if (start.multipliers[i] < 0 && !constraints[i].equality) {
      (configuration_.place() / "start_multipliers")
          .refuse(
              fmt::format(R"(must be at least 0 for the inequality "{}")", constraints[i].name));
    }
  }
  start_ = VectorView(start.x.data(), std::ssize(start.x));
  start_multipliers_ = VectorView(start.multipliers.data(), std::ssize(start.multipliers));
  (split_ ? unsplit_projector_ : projector_)->project(start_);
  if (split_) {
    start_ = split_->split().z_of(start_);
    split_->split().add_names(names_);
  }
  settings_.start = bridge::input(start_);
  settings_.start_multipliers = bridge::input(start_multipliers_);
  settings_.warm_start = start.warm ? 1 : 0;
}

}  // namespace pmqs::host
