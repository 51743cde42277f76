#include "host/run/monitor.hpp"

#include <algorithm>

#include "host/limits.hpp"

namespace pmqs::host {
namespace {

constexpr std::int64_t stream_batch = 4096;

/// By default there is a row for each pass of work, or for each 25th of the work so far once that
/// is more, and there are at least ten in a run of known length.
constexpr std::int64_t fewest_default_rows = 10;
constexpr std::int64_t spacing_divisor = 25;

/// Such a row may cost a tenth of the work since the last one. On a stream the result's own samples
/// come out of that share too.
constexpr std::int64_t work_per_watching = 10;
constexpr std::int64_t stream_work_per_watching = 64;
constexpr std::int64_t smallest_stream_batch = 128;
constexpr std::int64_t small_pass = 1000;  ///< a sample would hardly be quicker

/// Fewer rows would be all noise, and more would show little more.
std::vector<std::int64_t> trace_sample_sizes(const Shape& shape) {
  std::vector<std::int64_t> sizes;
  for (const Stratum& stratum : shape.strata) {
    const std::int64_t size = std::clamp<std::int64_t>(stratum.size / work_per_watching, 256, 4096);
    sizes.push_back(size < stratum.size ? size : Batch::whole);
  }
  return sizes;
}

}  // namespace

Monitor::Monitor(Assembly& assembly, const Plan& plan)
    : assembly_(assembly),
      sizes_(fullest_sizes(assembly.problem().shape, stream_batch)),
      sample_sizes_(trace_sample_sizes(assembly.problem().shape)),
      evaluation_(assembly.problem().shape, 0) {
  trace_.columns = {"iteration", "gradient_evaluations", "seconds"};
  for (const auto& metric : assembly.metrics()) {
    const std::vector<std::string> columns = metric->columns();
    trace_.columns.insert(trace_.columns.end(), columns.begin(), columns.end());
    widths_.push_back(std::ssize(columns));
  }
  for (const Choice& metric : assembly.configuration().metrics()) {
    const auto has = [&](const char* name) {
      return std::ranges::count(metric.plugin->provides, name) > 0;
    };
    const Reads gradients = has("metric.lagrangian") ? Reads::lagrangian : Reads::all_gradients;
    reads_.push_back(has("metric.values") ? Reads::values : gradients);
  }
  watches_lagrangian_ =
      assembly.problem().is_large_model() && std::ranges::count(reads_, Reads::all_gradients) == 0;

  const Limits limits = assembly.configuration().limits();
  const Settings& settings = assembly.settings();
  const std::int64_t rows = limits.trace_rows;
  const auto spread = [](std::int64_t total, std::int64_t parts) {
    return (total + parts - 1) / parts;
  };
  if (limits.trace_every > 0) {
    iteration_spacing_ = limits.trace_every;
  } else if (rows > 0 && settings.max_evaluations > 0) {
    evaluation_spacing_ = spread(settings.max_evaluations, rows);
  } else if (rows > 0 && plan.iterations > 0) {
    iteration_spacing_ = spread(plan.iterations, rows);
  } else {
    iteration_spacing_ = spread(plan.iterations, fewest_default_rows);
    evaluation_spacing_ =
        std::max(settings.pass_size, assembly.problem().shape.has_stream() ? stream_batch : 1);
    has_default_spacing_ = true;
  }
}

bool Monitor::is_due(std::int64_t iteration) const {
  return (iteration_spacing_ > 0 && iteration % iteration_spacing_ == 0) ||
         (evaluation_spacing_ > 0 && assembly_.estimator().evaluations() >= next_evaluations_);
}

void Monitor::note_exact_pass() {
  const std::int64_t passes = assembly_.estimator().exact_passes();
  if (std::exchange(exact_passes_, passes) != passes && !watches_lagrangian_) {
    Vector x(assembly_.problem().shape.dimension);
    Vector multipliers(assembly_.problem().shape.constraint_count());
    assembly_.algorithm().current(x, multipliers);
    recall(x);
  }
}

void Monitor::observe(std::int64_t iteration, double seconds, bool is_last) {
  const std::int64_t spent = assembly_.estimator().evaluations();
  if (iteration == last_iteration_ && spent == last_evaluations_) {
    if (is_last && !trace_.rows.empty() &&
        trace_.rows.back()[0] == static_cast<double>(iteration)) {
      measure(iteration, spent, true, trace_.rows.back());
    }
    return;
  }
  last_iteration_ = iteration;
  const std::int64_t work = spent - std::exchange(last_evaluations_, spent);
  if (has_default_spacing_) {
    next_evaluations_ = spent + std::max(evaluation_spacing_, spent / spacing_divisor);
  } else if (evaluation_spacing_ > 0) {
    next_evaluations_ = (spent / evaluation_spacing_ + 1) * evaluation_spacing_;
  }
  std::vector<double> row{static_cast<double>(iteration), static_cast<double>(spent), seconds};
  row.resize(trace_.columns.size());
  if (measure(iteration, is_last ? spent : work, is_last, row) || is_last || trace_.rows.empty()) {
    keep(std::move(row));
  }
}

bool Monitor::measure(std::int64_t iteration, std::int64_t work, bool is_last,
                      std::vector<double>& row) {
  if (widths_.empty()) {
    return true;
  }
  const Shape& shape = assembly_.problem().shape;
  Vector x(shape.dimension);
  Vector multipliers(shape.constraint_count());
  assembly_.algorithm().current(x, multipliers);
  double value = 0;
  const double* values = nullptr;
  const double* gradients = nullptr;
  if (const auto& sizes = is_last ? sizes_ : sample_sizes_;
      watches_lagrangian_ && can_afford(sizes)) {
    lagrangian_.evaluate(assembly_.watcher(), x, multipliers, {.sizes = sizes, .shuffled = true});
    value = lagrangian_.value();
    values = lagrangian_.values().data();
    gradients = lagrangian_.gradient().data();
  } else if (const EvaluationBuffer* at =
                 watches_lagrangian_ ? nullptr : evaluate_for_row(x, work, is_last)) {
    values = at->values.data();
    gradients = at->gradients.data();
  } else {
    std::fill(row.begin() + Trace::first_metric, row.end(), unknown);
    return false;
  }
  double* cell = row.data() + Trace::first_metric;
  for (std::size_t k = 0; k < widths_.size(); cell += widths_[k++]) {
    const bool unconstrained = watches_lagrangian_ && reads_[k] == Reads::lagrangian;
    const Index count = unconstrained ? 0 : multipliers.size();
    const Observation observation{iteration,
                                  {x.data(), x.size()},
                                  {multipliers.data(), count},
                                  {unconstrained ? &value : values, 1 + count},
                                  {gradients, x.size(), 1 + count}};
    assembly_.metrics()[k]->measure(observation, Eigen::Map<Vector>(cell, widths_[k]));
  }
  return true;
}

const Lagrangian& Monitor::evaluate_lagrangian(VectorIn x, VectorIn multipliers) {
  lagrangian_.evaluate(assembly_.watcher(), x, multipliers, {0, sizes_});
  return lagrangian_;
}

std::int64_t Monitor::allowed_samples() const {
  return assembly_.sample_budget().trace_so_far(assembly_.estimator().evaluations());
}

bool Monitor::can_afford(const std::vector<std::int64_t>& sizes) const {
  const std::int64_t spent = earlier_samples_ + assembly_.watcher().evaluations();
  return !assembly_.sample_budget().is_set() ||
         spent + cost_of(assembly_.problem().shape, sizes) <= allowed_samples();
}

const EvaluationBuffer* Monitor::evaluate_for_row(VectorIn x, std::int64_t work, bool is_last) {
  const Shape& shape = assembly_.problem().shape;
  const std::int64_t pass = assembly_.settings().pass_size;
  const bool affordable =
      !shape.has_stream() && (is_last || pass <= std::max(small_pass, work / work_per_watching));
  if (recall(x) && !is_last) {
    return &evaluation_;
  }
  if ((!has_default_spacing_ || affordable || recall(x)) && can_afford(sizes_)) {
    return &evaluate(x);
  }
  if (recall(x)) {
    return &evaluation_;
  }
  sampled_.values.resize(shape.function_count());
  sampled_.gradients.resize(x.size(), shape.function_count());
  std::vector<std::int64_t> sizes = sample_sizes_;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (shape.strata[k].is_stream()) {
      sizes[k] = std::clamp(work / stream_work_per_watching / std::ssize(sizes),
                            smallest_stream_batch, stream_batch);
    }
  }
  if (!can_afford(sizes)) {
    return nullptr;
  }
  const std::uint64_t draw = shape.has_stream() && !is_last ? draws_++ : 0;
  assembly_.watcher().estimate(x, {.draw = draw, .sizes = sizes, .shuffled = true},
                               sampled_.view());
  return &sampled_;
}

/// Whether `evaluation_` is now of x, at no cost.
bool Monitor::recall(VectorIn x) {
  const bool is_held = evaluated_point_.size() == x.size() && evaluated_point_ == x;
  if (is_held && !may_be_rough_) {
    return true;
  }
  const EvaluationBuffer* known = assembly_.estimator().exact_at(x);
  if (known != nullptr) {
    evaluation_ = *known;
    evaluated_point_ = x;
    may_be_rough_ = assembly_.estimator().exact_is_rough();
  }
  return is_held || known != nullptr;
}

const EvaluationBuffer& Monitor::evaluate(VectorIn x) {
  if (!recall(x) || may_be_rough_) {
    may_be_rough_ = false;
    evaluated_point_.resize(0);
    evaluation_.gradients.resize(x.size(), evaluation_.values.size());
    assembly_.watcher().estimate(x, {draws_++, sizes_}, evaluation_.view());
    evaluated_point_ = x;
  }
  return evaluation_;
}

void Monitor::keep_state(State& state) {
  const Shape& shape = assembly_.problem().shape;
  state(last_iteration_, last_evaluations_, next_evaluations_, draws_, evaluation_,
        evaluated_point_, observations_, stride_, last_row_is_extra_, trace_.rows);
  if (state.is_restoring() && assembly_.sample_budget().is_set()) {  // at most
    earlier_samples_ = allowed_samples();
  }
  may_be_rough_ = state.is_restoring() ? assembly_.estimator().shortcuts().rough : may_be_rough_;
  const auto is_whole = [&](const auto& row) { return row.size() == trace_.columns.size(); };
  State::require(
      stride_ > 0 && !trace_.rows.empty() && std::ranges::all_of(trace_.rows, is_whole) &&
      evaluation_.values.size() == shape.function_count() &&
      (evaluation_.gradients.cols() == shape.function_count() || evaluated_point_.size() == 0) &&
      evaluation_.gradients.rows() == shape.dimension);
}

/// Keeps every `stride_`-th observation and the latest. At the limit every other row goes.
void Monitor::keep(std::vector<double> row) {
  auto& rows = trace_.rows;
  if (last_row_is_extra_) {
    rows.pop_back();
  }
  if (std::ssize(rows) == most_trace_rows) {
    for (std::size_t k = 1; 2 * k < rows.size(); ++k) {
      rows[k] = std::move(rows[2 * k]);
    }
    rows.resize(most_trace_rows / 2);
    stride_ *= 2;
  }
  last_row_is_extra_ = observations_++ % stride_ != 0;
  rows.push_back(std::move(row));
}

}  // namespace pmqs::host
