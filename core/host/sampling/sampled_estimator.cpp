#include "host/sampling/sampled_estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/data/lent_data.hpp"
#include "host/ranks/ordered_work.hpp"
#include "host/sampling/joined_hessians.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

constexpr std::int64_t most_parts_in_stratum = 64;

Shortcuts shortcuts_for(const SampledProblem& problem) {
  const auto is_of_rows = [](const Stratum& stratum) { return stratum.row_set != 0; };
  if (problem.data == nullptr || !std::ranges::all_of(problem.shape.strata, is_of_rows)) {
    return {};
  }
  return {problem.data->suits_narrow_lanes(), problem.ridge.has_value()};
}

}  // namespace

SampledEstimator::SampledEstimator(const SampledProblem& problem, Sampler sampler, int threads,
                                   std::int64_t budget)
    : problem_(problem),
      draws_(problem, sampler),
      threads_(threads),
      budget_(budget),
      exact_(Shape{}),
      offered_(shortcuts_for(problem)),
      scratch_(Shape{}) {}

void SampledEstimator::estimate(VectorIn x, Batch batch, Evaluation estimate) {
  const std::int64_t cost = checked_cost(x, batch);
  begin(batch, cost, 1, estimate);
  const bool is_exact =
      !is_apart() && std::ranges::count(batch.sizes, Batch::whole) == std::ssize(batch.sizes);
  const bool keeps_margins = is_exact && batch.shortcuts.keeps_margins && offered_.keeps_margins;
  problem_.oracle->add_deterministic(x, estimate);
  add_batch(
      x, batch, cost, estimate,
      [&](Index stratum, Samples samples, double weight, Evaluation sum) {
        problem_.oracle->add_samples(x, stratum, samples, weight, sum);
      },
      keeps_margins ? kept_margins_.record(x, lanes_of(batch)) : LentData::Margins{});
  finish(x, estimate);
  if (keeps_margins) {
    kept_margins_.confirm(x);
  }
  if (is_exact) {
    ++exact_passes_;
    exact_is_rough_ = lanes_of(batch) == Lanes::narrow;
    exact_point_ = x;
    exact_.values = estimate.values;
    exact_.gradients = estimate.gradients;
  }
}

void SampledEstimator::estimate_remainders(VectorIn x, VectorIn anchor, Batch batch,
                                           Evaluation estimate) {
  if (anchor.size() != x.size()) {
    throw Error(PMQS_FAILED, "an anchor must be as long as x");
  }
  if (problem_.remainders == nullptr) {
    EvaluationBuffer& at_anchor = scratch();
    this->estimate(anchor, batch, at_anchor.view());
    this->estimate(x, batch, estimate);
    for (Index function = 0; function < estimate.values.size(); ++function) {
      const auto slope = at_anchor.gradients.col(function);
      estimate.values[function] -= at_anchor.values[function] + slope.dot(x - anchor);
      estimate.gradients.col(function) -= slope;
    }
    return;
  }
  const std::int64_t cost = checked_cost(x, batch);
  const bool recalls = batch.shortcuts.keeps_margins && offered_.keeps_margins;
  begin(batch, cost, recalls ? 1 : 2, estimate);
  problem_.remainders->add_deterministic_remainders(x, anchor, estimate);
  add_batch(
      x, batch, cost, estimate,
      [&](Index stratum, Samples samples, double weight, Evaluation sum) {
        problem_.remainders->add_sample_remainders(x, anchor, stratum, samples, weight, sum);
      },
      recalls ? kept_margins_.recall(anchor, lanes_of(batch)) : LentData::Margins{});
  finish(x, estimate);
}

void SampledEstimator::estimate_weighted(VectorIn x, Batch batch, const Weighting& weighting,
                                         Evaluation sums) {
  if (weighting.weights.rows() != shape().function_count() ||
      weighting.weights.cols() != sums.gradients.cols()) {
    throw Error(PMQS_FAILED, "a weighting needs a row for each function and a column for each sum");
  }
  if (problem_.weighted == nullptr) {
    estimate(x, batch, scratch().view());
    sums.values = scratch_.values;
    weigh_gradients(scratch_.gradients, weighting, sums);
    return;
  }
  const std::int64_t cost = checked_cost(x, batch);
  begin(batch, cost, 1, sums);
  problem_.weighted->add_weighted_deterministic(x, weighting, sums);
  add_batch(x, batch, cost, sums,
            [&](Index stratum, Samples samples, double weight, Evaluation sum) {
              problem_.weighted->add_weighted_samples(x, stratum, samples, weight, weighting, sum);
            });
  for (Index function = 0; function < sums.values.size(); ++function) {
    check_finite(function, std::isfinite(sums.values[function]), "value");
  }
  if (!all_finite(VectorView(sums.gradients.data(), sums.gradients.size()))) {
    throw Error(PMQS_NOT_FINITE, "the gradient of the objective or of a constraint is not finite");
  }
  note_finite(x);
}

void SampledEstimator::add_hessians(VectorIn x, Batch batch, HessianSink& sum) {
  if (problem_.hessians == nullptr) {
    throw InputError(R"(the problem gives no Hessians: it does not provide "problem.hessians")");
  }
  static_cast<void>(checked_cost(x, batch));
  problem_.hessians->add_deterministic_hessians(x, sum);
  const auto adder = [&](HessianSink& sink) {
    return [&](Index stratum, Samples samples, double weight) {
      problem_.hessians->add_sample_hessians(x, stratum, samples, weight, sink);
    };
  };
  const auto add_own = [&](HessianSink& sink) {
    for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
      for_each_block(batch, draws_.own_part(batch, stratum), adder(sink));
    }
  };
  if (!draws_.is_collective()) {
    add_own(sum);
    return;
  }
  for_each_common_block(batch, adder(sum));
  JoinedHessians joined;
  on_own_rows([&] { add_own(joined); });
  joined.add_all_to(sum, problem_.ranks);
}

double SampledEstimator::estimate_hessian(VectorIn x, VectorIn multipliers, Batch batch,
                                          RowChoice choice, Eigen::Map<Matrix> blocks) {
  const HessianBlocks& form = hessian_blocks_;
  if (form.count == 0 || blocks.rows() != form.size || blocks.cols() != form.count * form.size ||
      multipliers.size() != shape().constraint_count()) {
    throw Error(PMQS_FAILED,
                "a Hessian needs row curvatures, all multipliers and room for each block");
  }
  const std::int64_t batch_rows = checked_cost(x, batch);
  split_into_parts(batch);
  const bool recalls = batch.shortcuts.keeps_margins && offered_.keeps_margins;
  const auto margins = recalls ? kept_margins_.recall(x, lanes_of(batch)) : LentData::Margins{};
  std::vector<std::vector<CurvedRows>> by_part(parts_.size());
  const auto work = [&](int, std::int64_t job) {
    const auto find = [&](Index stratum, Samples rows, double weight) {
      const Samples places = problem_.data->places_of(rows);
      CurvedRows& found =
          by_part[job].emplace_back(CurvedRows{{rows.begin(), rows.end()},
                                               {places.begin(), places.end()},
                                               Matrix(std::ssize(rows), form.count)});
      problem_.curvatures->find_curvatures(x, multipliers, stratum, rows, weight,
                                           {found.curvatures.data(), std::ssize(rows), form.count});
      found.curvatures =
          found.curvatures.cwiseMax(0) + choice.negative_share * found.curvatures.cwiseMin(0);
    };
    for_each_block(batch, parts_[job], find, margins);
  };
  const auto find_all = [&] {
    const int workers = static_cast<int>(std::min<std::int64_t>(threads_, std::ssize(parts_)));
    work_in_order(std::ssize(parts_), workers, std::ref(work), [](int) {});
  };
  draws_.is_collective() ? on_own_rows(find_all) : find_all();
  std::vector<CurvedRows> all;
  for (std::vector<CurvedRows>& part : by_part) {
    std::ranges::move(part, std::back_inserter(all));
  }
  const RowHessian hessian{problem_.data->features(),
                           draws_.is_collective() ? problem_.ranks : Ranks{},
                           offered_.rough ? Lanes::narrow : Lanes::doubles, threads_};
  const double ridge = problem_.curvatures->curvature_form().ridge;
  if (choice.rows < batch_rows) {
    hessian.thin_out(all, choice, ridge, form.count);
  }
  hessian.sum(all, blocks);
  return ridge;
}

std::int64_t SampledEstimator::rejoin() {
  draws_.set_apart(false);
  return std::exchange(evaluations_apart_, 0);
}

void SampledEstimator::charge(std::int64_t evaluations) {
  const std::int64_t wanted =
      is_apart() ? (evaluations_apart_ + evaluations) * problem_.ranks.size() : evaluations;
  if (budget_ > 0 && wanted > budget_ - evaluations_) {
    throw Error(PMQS_OUT_OF_BUDGET, "the next batch does not fit in the budget");
  }
  (is_apart() ? evaluations_apart_ : evaluations_) += evaluations;
}

const EvaluationBuffer* SampledEstimator::exact_at(VectorIn x) const {
  return exact_point_.size() == x.size() && exact_point_ == x ? &exact_ : nullptr;
}

/// A problem without strata costs one evaluation at each point.
std::int64_t SampledEstimator::checked_cost(VectorIn x, Batch batch) const {
  if (x.size() != shape().dimension || batch.sizes.size() != shape().strata.size()) {
    throw Error(PMQS_FAILED, "an estimate needs a whole x, and one batch size for each stratum");
  }
  if (!all_finite(x)) {
    throw Error(PMQS_NOT_FINITE, "x is not finite");
  }
  std::int64_t cost = 0;
  for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
    if (draws_.size_of(batch, stratum) < 0) {
      throw Error(PMQS_FAILED, fmt::format(R"(the stratum "{}" cannot give a batch of size {})",
                                           shape().strata[stratum].name, batch.sizes[stratum]));
    }
    cost += draws_.size_of(batch, stratum);
  }
  return batch.sizes.empty() ? 1 : cost;
}

template <class Visit>
void SampledEstimator::for_each_block(Batch batch, Part part, const Visit& visit,
                                      const LentData::Margins& margins) const {
  for (std::int64_t begin = part.begin; begin < part.end; begin += draws_.block_size()) {
    const Part block{part.stratum, begin, std::min(begin + draws_.block_size(), part.end)};
    const LentData::Reading reading({draws_.rows_after(batch, block), lanes_of(batch), margins});
    if (const Samples samples = draws_.samples_of(batch, block); !samples.empty()) {
      visit(part.stratum, samples, draws_.weight_of(batch, part.stratum));
    }
  }
}

/// The blocks that every rank evaluates.
template <class Visit>
void SampledEstimator::for_each_common_block(Batch batch, const Visit& visit) const {
  for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
    if (problem_.may_read_any_row(shape().strata[stratum])) {
      for_each_block(batch, {stratum, 0, draws_.size_of(batch, stratum)}, visit);
    }
  }
}

/// A collective must follow, in which the others learn of a fault.
void SampledEstimator::on_own_rows(const std::function<void()>& work) const {
  try {
    const LentData::OwnRowsOnly own_rows(problem_.data);
    work();
  } catch (...) {
    problem_.ranks.fail(std::current_exception());
  }
}

void SampledEstimator::begin(Batch batch, std::int64_t cost, int points, Evaluation estimate) {
  if (estimate.values.size() != shape().function_count()) {
    throw Error(PMQS_FAILED, "an estimate was asked for in buffers of the wrong size");
  }
  for (Index stratum = 0; is_apart() && stratum < std::ssize(batch.sizes); ++stratum) {
    const Part own = draws_.own_part(batch, stratum);
    cost -= draws_.size_of(batch, stratum) - (own.end - own.begin);
  }
  charge(points * cost);
  estimate.values.setZero();
  std::fill_n(estimate.gradients.data(), estimate.gradients.size(), 0.0);
}

template <class Add>
void SampledEstimator::add_batch(VectorIn x, Batch batch, std::int64_t cost, Evaluation sum,
                                 const Add& add, const LentData::Margins& margins) {
  if (!draws_.is_collective()) {
    draws_.draw_ahead(batch);
    add_own_parts(batch, cost, sum, add, margins);
    return;
  }
  for_each_common_block(batch, [&](Index stratum, Samples samples, double weight) {
    add(stratum, samples, weight, sum);
  });
  const Index functions = sum.values.size();
  own_sums_.setZero(functions + sum.gradients.size());
  const Evaluation own{{own_sums_.data(), functions},
                       {own_sums_.data() + functions, x.size(), sum.gradients.cols()}};
  on_own_rows([&] { add_own_parts(batch, cost, own, add, margins); });
  problem_.ranks.sum(std::span(own_sums_.data(), own_sums_.size()), std::span(x.data(), x.size()));
  sum.values += own.values;
  sum.gradients += own.gradients;
}

template <class Add>
void SampledEstimator::add_own_parts(Batch batch, std::int64_t cost, Evaluation sum, const Add& add,
                                     const LentData::Margins& margins) {
  const auto add_part = [&](Part part, Evaluation part_sum) {
    for_each_block(
        batch, part,
        [&](Index stratum, Samples samples, double weight) {
          add(stratum, samples, weight, part_sum);
        },
        margins);
  };
  if (cost < 2 * blocks_in_part * draws_.block_size()) {
    for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
      add_part(draws_.own_part(batch, stratum), sum);
    }
    return;
  }
  split_into_parts(batch);
  const int workers = static_cast<int>(std::min<std::int64_t>(threads_, std::ssize(parts_)));
  while (std::ssize(partial_sums_) < workers) {
    partial_sums_.emplace_back(shape(), 0);
  }
  for (int worker = 0; worker < workers; ++worker) {  // before the threads' stacks take the room
    partial_sums_[worker].gradients.resize(sum.gradients.rows(), sum.gradients.cols());
  }
  const auto work = [&](int worker, std::int64_t job) {
    partial_sums_[worker].values.setZero();
    partial_sums_[worker].gradients.setZero();
    add_part(parts_[job], partial_sums_[worker].view());
  };
  const auto collect = [&](int worker) {
    sum.values += partial_sums_[worker].values;
    sum.gradients += partial_sums_[worker].gradients;
  };
  work_in_order(std::ssize(parts_), workers, std::ref(work), std::ref(collect));
}

void SampledEstimator::split_into_parts(Batch batch) {
  parts_.clear();
  for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
    const Part own = draws_.own_part(batch, stratum);
    const std::int64_t size = own.end - own.begin;
    const std::int64_t count = std::clamp<std::int64_t>(
        size / (blocks_in_part * draws_.block_size()), 1, most_parts_in_stratum);
    for (std::int64_t k = 0; k < count; ++k) {
      parts_.push_back({stratum, own.begin + size * k / count, own.begin + size * (k + 1) / count});
    }
  }
}

void SampledEstimator::finish(VectorIn x, const Evaluation& estimate) {
  check_finite(estimate);
  note_finite(x);
}

void SampledEstimator::check_finite(const Evaluation& estimate) const {
  for (Index function = 0; function < estimate.values.size(); ++function) {
    check_finite(function, std::isfinite(estimate.values[function]), "value");
    check_finite(function, all_finite(estimate.gradients.col(function)), "gradient");
  }
}

void SampledEstimator::note_finite(VectorIn x) {
  if (!is_apart()) {
    last_finite_point_.resize(x.size());
    std::copy_n(x.data(), x.size(), last_finite_point_.data());
  }
}

void SampledEstimator::check_finite(Index function, bool is_finite, const char* part) const {
  if (!is_finite) {
    const std::string name = function == 0 ? "the objective"
                                           : fmt::format(R"(the constraint "{}")",
                                                         shape().constraints[function - 1].name);
    throw Error(PMQS_NOT_FINITE, fmt::format("the {} of {} is not finite", part, name));
  }
}

EvaluationBuffer& SampledEstimator::scratch() {
  scratch_.values.resize(shape().function_count());
  scratch_.gradients.resize(shape().dimension, shape().function_count());
  return scratch_;
}

}  // namespace pmqs::host
