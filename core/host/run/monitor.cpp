#include "host/run/monitor.hpp"

#include <algorithm>

#include "host/limits.hpp"

namespace pmqs::host {
namespace {

constexpr std::int64_t stream_batch = 4096;

/// A measurement costs a pass. So by default there is one for each pass of work, or for each 25th
/// of the work so far once that is more, and at least ten in a run of known length.
constexpr std::int64_t fewest_default_rows = 10;
constexpr std::int64_t spacing_divisor = 25;

/// A tenth of each stratum, so that the trace takes a small share of the time. Fewer rows would be
/// all noise, and more would show little more.
std::vector<std::int64_t> trace_sample_sizes(const Shape& shape) {
  std::vector<std::int64_t> sizes;
  for (const Stratum& stratum : shape.strata) {
    const std::int64_t size = std::clamp<std::int64_t>(stratum.size / 10, 256, 4096);
    sizes.push_back(size < stratum.size ? size : Batch::whole);
  }
  return sizes;
}

}  // namespace

Monitor::Monitor(Assembly& assembly, const Plan& plan)
    : assembly_(assembly),
      sizes_(fullest_sizes(assembly.problem().shape, stream_batch)),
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
  if (assembly.problem().is_large_model() &&
      std::ranges::count(reads_, Reads::all_gradients) == 0) {
    sample_sizes_ = trace_sample_sizes(assembly.problem().shape);
  }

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
    spacing_grows_ = true;
  }
}

bool Monitor::is_due(std::int64_t iteration) const {
  return (iteration_spacing_ > 0 && iteration % iteration_spacing_ == 0) ||
         (evaluation_spacing_ > 0 && assembly_.estimator().evaluations() >= next_evaluations_);
}

void Monitor::observe(std::int64_t iteration, double seconds, bool is_last) {
  const std::int64_t spent = assembly_.estimator().evaluations();
  if (iteration == last_iteration_ && spent == last_evaluations_) {
    if (is_last && is_sampling() && !trace_.rows.empty() &&
        trace_.rows.back()[0] == static_cast<double>(iteration)) {
      measure(iteration, true, trace_.rows.back());
    }
    return;
  }
  last_iteration_ = iteration;
  last_evaluations_ = spent;
  if (spacing_grows_) {
    next_evaluations_ = spent + std::max(evaluation_spacing_, spent / spacing_divisor);
  } else if (evaluation_spacing_ > 0) {
    next_evaluations_ = (spent / evaluation_spacing_ + 1) * evaluation_spacing_;
  }
  std::vector<double> row{static_cast<double>(iteration), static_cast<double>(spent), seconds};
  row.resize(trace_.columns.size());
  measure(iteration, is_last, row);
  keep(std::move(row));
}

void Monitor::measure(std::int64_t iteration, bool is_last, std::vector<double>& row) {
  if (widths_.empty()) {
    return;
  }
  const Shape& shape = assembly_.problem().shape;
  Vector x(shape.dimension);
  Vector multipliers(shape.constraint_count());
  assembly_.algorithm().current(x, multipliers);
  if (is_sampling()) {
    lagrangian_.evaluate(assembly_.watcher(), x, multipliers,
                         {.sizes = is_last ? sizes_ : sample_sizes_, .shuffled = true});
  } else {
    evaluate(x);
  }
  const double value = is_sampling() ? lagrangian_.value() : 0;
  const double* values = is_sampling() ? lagrangian_.values().data() : evaluation_.values.data();
  const double* gradients =
      is_sampling() ? lagrangian_.gradient().data() : evaluation_.gradients.data();
  double* cell = row.data() + Trace::first_metric;
  for (std::size_t k = 0; k < widths_.size(); cell += widths_[k++]) {
    const bool unconstrained = is_sampling() && reads_[k] == Reads::lagrangian;
    const Index count = unconstrained ? 0 : multipliers.size();
    const Observation observation{iteration,
                                  {x.data(), x.size()},
                                  {multipliers.data(), count},
                                  {unconstrained ? &value : values, 1 + count},
                                  {gradients, x.size(), 1 + count}};
    assembly_.metrics()[k]->measure(observation, Eigen::Map<Vector>(cell, widths_[k]));
  }
}

const Lagrangian& Monitor::evaluate_lagrangian(VectorIn x, VectorIn multipliers) {
  lagrangian_.evaluate(assembly_.watcher(), x, multipliers, {0, sizes_});
  return lagrangian_;
}

const EvaluationBuffer& Monitor::evaluate(VectorIn x) {
  if (evaluated_point_.size() == x.size() && evaluated_point_ == x) {
    return evaluation_;
  }
  evaluated_point_.resize(0);
  if (const EvaluationBuffer* known = assembly_.estimator().exact_at(x)) {
    evaluation_ = *known;
  } else {
    evaluation_.gradients.resize(x.size(), evaluation_.values.size());
    assembly_.watcher().estimate(x, {draws_++, sizes_}, evaluation_.view());
  }
  evaluated_point_ = x;
  return evaluation_;
}

void Monitor::keep_state(State& state) {
  const Shape& shape = assembly_.problem().shape;
  state(last_iteration_, last_evaluations_, next_evaluations_, draws_, evaluation_,
        evaluated_point_, observations_, stride_, last_row_is_extra_, trace_.rows);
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
