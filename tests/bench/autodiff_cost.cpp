// Times automatic gradients against ones written by hand. Each line of its output has a problem,
// n, and the seconds for one sample: by hand, automatically, and in Eigen's forward mode.

#include <chrono>
#include <cstdio>
#include <numeric>

#include "pmqs/autodiff.hpp"

namespace pmqs::bench {
namespace {

constexpr Index row_count = 64;

Shape shape_for(const Matrix& rows) {
  return {.dimension = rows.rows(),
          .constraints = {{"cap"}},
          .strata = {Stratum::finite("rows", row_count)}};
}

/// A logistic loss, under a cap on the mean score.
template <int width>
struct Logistic : AutodiffOracle<Logistic<width>, width> {
  const Matrix& rows;

  explicit Logistic(const Matrix& data)
      : AutodiffOracle<Logistic, width>(shape_for(data)), rows(data) {}

  void terms(const auto& x, Sample sample, auto& values) const {
    const typename Logistic::Number odds = exp(-x.dot(rows.col(static_cast<Index>(sample.index))));
    values[0] = log(1 + odds);
    values[1] = 1 / (1 + odds) - 0.3;
  }

  void by_hand(const Vector& x, Index row, EvaluationBuffer& sum) const {
    const double odds = std::exp(-x.dot(rows.col(row)));
    const double score = 1 / (1 + odds);
    sum.values[0] += std::log(1 + odds);
    sum.values[1] += score - 0.3;
    sum.gradients.col(0) += (score - 1) * rows.col(row);
    sum.gradients.col(1) += score * (1 - score) * rows.col(row);
  }
};

/// The problem of the tutorial: the point nearest to a target, under a cap on its sum.
template <int width>
struct Nearest : AutodiffOracle<Nearest<width>, width> {
  const Matrix& rows;

  explicit Nearest(const Matrix& data)
      : AutodiffOracle<Nearest, width>(shape_for(data)), rows(data) {}

  void terms(const auto& x, Sample sample, auto& values) const {
    values[0] = (x - rows.col(static_cast<Index>(sample.index))).squaredNorm() / 2;
    values[1] = x.sum() - 1;
  }

  void by_hand(const Vector& x, Index row, EvaluationBuffer& sum) const {
    sum.values[0] += (x - rows.col(row)).squaredNorm() / 2;
    sum.values[1] += x.sum() - 1;
    sum.gradients.col(0) += x - rows.col(row);
    sum.gradients.col(1).array() += 1;
  }
};

/// The best of several rounds, for one sample.
template <class Work>
double seconds_of(const Work& work) {
  using Clock = std::chrono::steady_clock;
  double best = infinity;
  for (int round = 0; round < 15; ++round) {
    const auto began = Clock::now();
    double spent = 0;
    double calls = 0;
    while (spent < 0.01) {
      work();
      calls += 1;
      spent = std::chrono::duration<double>(Clock::now() - began).count();
    }
    best = std::min(best, spent / calls / row_count);
  }
  return best;
}

/// Returns whether the gradients agree.
template <template <int> class Problem>
bool measure(const char* name, Index size) {
  constexpr Index most_forward = 512;  // beyond it, forward mode takes seconds for a call
  const Matrix rows = Matrix::Random(size, row_count) / std::sqrt(size);
  const Vector x = Vector::Random(size);
  std::vector<std::uint64_t> samples(row_count);
  std::iota(samples.begin(), samples.end(), 0);
  const Problem<0> automatic(rows);
  const Problem<8> forward(rows);
  EvaluationBuffer ours(automatic.shape());
  EvaluationBuffer exact(automatic.shape());
  const auto by_hand = [&] {
    for (Index row = 0; row < row_count; ++row) {
      automatic.by_hand(x, row, exact);
    }
  };
  const auto by = [&](const Oracle& oracle) { oracle.add_samples(x, 0, samples, 1, ours.view()); };
  by_hand();
  by(automatic);
  const bool agree = ours.gradients.isApprox(exact.gradients, 1e-12);
  std::printf("%s %ld %g %g %g\n", name, size, seconds_of(by_hand),
              seconds_of([&] { by(automatic); }),
              size <= most_forward ? seconds_of([&] { by(forward); }) : infinity);
  return agree;
}

}  // namespace
}  // namespace pmqs::bench

int main() try {
  using namespace pmqs::bench;
  for (const pmqs::Index size : {8, 64, 512, 10000}) {
    if (!measure<Logistic>("logistic", size) || !measure<Nearest>("nearest", size)) {
      std::fputs("the automatic gradients are wrong\n", stderr);
      return 1;
    }
  }
  return 0;
} catch (const std::exception& fault) {
  std::fprintf(stderr, "%s\n", fault.what());
  return 1;
}
