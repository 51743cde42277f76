// What the host relies on when it splits a batch into blocks and shares them among threads.

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <future>
#include <thread>

#include "host/check/checks.hpp"

namespace pmqs::host::check {
namespace {

/// Adds a term at x to a sum: the oracle's own term, or its remainder.
using Call = std::function<void(const Term&, const Vector&, EvaluationBuffer&)>;

/// Leaves room for a plugin that computes in single precision.
constexpr double summation_error = 1e-5;

constexpr std::chrono::microseconds racing_time{50000};

/// For each function, the size of its value and of its gradient's largest entry.
struct Sizes {
  Vector values;
  Vector gradients;

  explicit Sizes(Index functions) : values(Vector::Zero(functions)), gradients(values) {}

  void include(const EvaluationBuffer& part) {
    for (Index function = 0; function < values.size(); ++function) {
      values[function] += std::abs(part.values[function]);
      gradients[function] += largest_size(part.gradients.col(function));
    }
  }
};

class CallTester {
 public:
  CallTester(const Subject& subject, Call call) : subject_(subject), call_(std::move(call)) {}

  [[nodiscard]] EvaluationBuffer result(const Term& term, const Vector& x) const {
    EvaluationBuffer sum(subject_.shape);
    call_(term, x, sum);
    return sum;
  }

  void require_close(const Term& term, const EvaluationBuffer& expected,
                     const EvaluationBuffer& found, const Sizes& sizes, const char* how) const {
    const auto compare = [&](Index function, Index variable, double right, double given,
                             double size) {
      if (!(std::abs(given - right) <= summation_error * size)) {
        throw Fault(fmt::format(
            "{}, {}: expected {}, found {} {}", subject_.place(term, function),
            variable < 0 ? "value" : "derivative by " + subject_.variable_name(variable), right,
            given, how));
      }
    };
    for (Index k = 0; k < expected.values.size(); ++k) {
      compare(k, -1, expected.values[k], found.values[k], sizes.values[k]);
      const Index j = largest_entry(found.gradients.col(k) - expected.gradients.col(k));
      compare(k, j, expected.gradients(j, k), found.gradients(j, k), sizes.gradients[k]);
    }
  }

  void repeats_itself(const Probe& probe) const {
    const EvaluationBuffer first = result(probe.term, probe.x);
    static_cast<void>(result(probe.term, nearby(probe)));
    require_close(probe.term, first, result(probe.term, probe.x), no_sizes(),
                  "when the same call was made again");
  }

  void adds_to_buffers(const Probe& probe) const {
    EvaluationBuffer expected = result(probe.term, probe.x);
    Sizes sizes = no_sizes();
    sizes.values.setOnes();
    sizes.gradients.setOnes();
    sizes.include(expected);
    EvaluationBuffer found(subject_.shape);
    found.values = sizes.values;
    found.gradients.rowwise() = sizes.gradients.transpose();
    expected.values += found.values;
    expected.gradients += found.gradients;
    call_(probe.term, probe.x, found);
    require_close(probe.term, expected, found, sizes,
                  "in a buffer that was not zero; add to it with +=");
  }

  void sums_weighted_samples(const Probe& probe) const {
    const Term& batch = probe.term;
    if (batch.samples.empty()) {
      return;
    }
    EvaluationBuffer expected(subject_.shape);
    Sizes sizes = no_sizes();
    for (const std::uint64_t sample : batch.samples) {
      EvaluationBuffer single = result({batch.stratum, {sample}, 1}, probe.x);
      single.values *= batch.weight;
      single.gradients *= batch.weight;
      sizes.include(single);
      expected.values += single.values;
      expected.gradients += single.gradients;
    }
    require_close(batch, expected, result(batch, probe.x), sizes,
                  "for a batch; it must add `weight` times the sum of its samples' terms");
  }

  /// The program that embeds a problem decides on its threads, and Python gives it one.
  [[nodiscard]] bool is_concurrent() const { return !subject_.assembly.has_embedded_problem(); }

  /// Each thread has a point of its own, so that shared scratch space shows.
  void runs_in_two_threads(const Probe& probe, std::chrono::microseconds duration) const {
    const Vector other = nearby(probe);
    const EvaluationBuffer here = result(probe.term, probe.x);
    const EvaluationBuffer there = result(probe.term, other);
    std::atomic<int> started = 0;
    const auto repeat = [&](const Vector& x, const EvaluationBuffer& expected) {
      for (++started; started < 2;) {
        std::this_thread::yield();
      }
      const auto end = std::chrono::steady_clock::now() + duration;
      for (int count = 0; count < 3 || std::chrono::steady_clock::now() < end; ++count) {
        require_close(probe.term, expected, result(probe.term, x), no_sizes(),
                      "while another thread was calling; keep no scratch space in the object");
      }
    };
    auto second = std::async(std::launch::async, [&] { repeat(other, there); });
    repeat(probe.x, here);
    second.get();
  }

  [[nodiscard]] Vector nearby(const Probe& probe) const {
    return 0.7 * probe.x + 0.3 * subject_.start;
  }

  [[nodiscard]] Sizes no_sizes() const { return Sizes(subject_.shape.function_count()); }

 private:
  const Subject& subject_;
  Call call_;
};

bool check_call(const CallTester& tester, std::span<const Probe> probes, Findings& findings) {
  const auto attempt = [&](const char* topic, const std::function<void(const Probe&)>& test) {
    return findings.attempt(topic, [&] { std::ranges::for_each(probes, test); });
  };
  const auto duration = racing_time / std::ssize(probes);
  return attempt("same batch, same bits", [&](const Probe& at) { tester.repeats_itself(at); }) &&
         attempt("adds to its buffers", [&](const Probe& at) { tester.adds_to_buffers(at); }) &&
         attempt("weighted sums", [&](const Probe& at) { tester.sums_weighted_samples(at); }) &&
         (!tester.is_concurrent() || attempt("two threads", [&](const Probe& at) {
           tester.runs_in_two_threads(at, duration);
         }));
}

void require_true_remainder(const Subject& subject, const CallTester& remainders,
                            const Probe& probe) {
  const EvaluationBuffer at_anchor = subject.evaluate(probe.term, subject.start);
  EvaluationBuffer expected = subject.evaluate(probe.term, probe.x);
  Sizes sizes = remainders.no_sizes();
  sizes.include(at_anchor);
  sizes.include(expected);
  const Vector step = probe.x - subject.start;
  for (Index k = 0; k < expected.values.size(); ++k) {
    const double linear = at_anchor.gradients.col(k).dot(step);
    expected.values[k] -= at_anchor.values[k] + linear;
    sizes.values[k] += std::abs(linear);
  }
  expected.gradients -= at_anchor.gradients;
  remainders.require_close(probe.term, expected, remainders.result(probe.term, probe.x), sizes,
                           "in place of what two plain evaluations give");
}

/// Beyond this many functions, a call with a sum for each takes too long.
constexpr Index most_identity_columns = 200;

void add_weighted(const WeightedGradients& oracle, const Term& term, const Vector& x,
                  const Matrix& weights, EvaluationBuffer& sum) {
  if (term.stratum == PMQS_DETERMINISTIC) {
    oracle.add_weighted_deterministic(x, Weighting(weights), sum.view());
  } else {
    oracle.add_weighted_samples(x, term.stratum, term.samples, term.weight, Weighting(weights),
                                sum.view());
  }
}

/// Under random weights, against the `plain` values and gradients of each function.
void require_true_sums(Subject& subject, const WeightedGradients& oracle, const Probe& probe,
                       const EvaluationBuffer& plain, const Sizes& sizes, Index sums) {
  const Index functions = plain.values.size();
  const Matrix weights = subject.noise(functions * sums).reshaped(functions, sums);
  EvaluationBuffer found(subject.shape, sums);
  add_weighted(oracle, probe.term, probe.x, weights, found);
  for (Index k = 0; k < functions; ++k) {
    if (!(std::abs(found.values[k] - plain.values[k]) <= summation_error * sizes.values[k])) {
      throw Fault(fmt::format("{}, value: expected {}, found {} in a call for {} weighted sums",
                              subject.place(probe.term, k), plain.values[k], found.values[k],
                              sums));
    }
  }
  for (Index sum = 0; sum < sums; ++sum) {
    const Vector expected = plain.gradients.lazyProduct(weights.col(sum));
    const Index j = largest_entry(found.gradients.col(sum) - expected);
    if (!(std::abs(found.gradients(j, sum) - expected[j]) <=
          summation_error * sizes.gradients.sum())) {
      throw Fault(
          fmt::format("{}, derivative by {}: expected {}, found {} in its weighted sum with the "
                      "constraints, number {} of {}",
                      subject.place(probe.term, 0), subject.variable_name(j), expected[j],
                      found.gradients(j, sum), sum + 1, sums));
    }
  }
}

}  // namespace

bool check_calls(Subject& subject, std::span<const Probe> probes, Findings& findings) {
  const CallTester plain(subject, [&](const Term& term, const Vector& x, EvaluationBuffer& sum) {
    subject.add(term, x, sum);
  });
  return check_call(plain, probes, findings);
}

bool check_remainders(Subject& subject, std::span<const Probe> probes, Findings& findings) {
  const Remainders* const oracle = subject.assembly.problem().remainders;
  if (oracle == nullptr) {
    return true;
  }
  const CallTester fused(subject, [&](const Term& term, const Vector& x, EvaluationBuffer& sum) {
    if (term.stratum == PMQS_DETERMINISTIC) {
      oracle->add_deterministic_remainders(x, subject.start, sum.view());
    } else {
      oracle->add_sample_remainders(x, subject.start, term.stratum, term.samples, term.weight,
                                    sum.view());
    }
  });
  return findings.attempt("remainders", [&] {
    for (const Probe& probe : probes) {
      require_true_remainder(subject, fused, probe);
      fused.adds_to_buffers(probe);
      fused.runs_in_two_threads(probe, racing_time / std::ssize(probes));
    }
  });
}

bool check_weighted(Subject& subject, std::span<const Probe> probes, Findings& findings) {
  const WeightedGradients* const oracle = subject.assembly.problem().weighted;
  if (oracle == nullptr) {
    return true;
  }
  // With the identity as the weights, it must give what the oracle's own call does.
  const Index functions = subject.shape.function_count();
  const CallTester each(subject, [&](const Term& term, const Vector& x, EvaluationBuffer& sum) {
    add_weighted(*oracle, term, x, Matrix::Identity(functions, functions), sum);
  });
  return findings.attempt("weighted gradients", [&] {
    for (const Probe& probe : probes) {
      const EvaluationBuffer plain = subject.evaluate(probe.term, probe.x);
      Sizes sizes(functions);
      sizes.include(plain);
      for (const Index sums : {0, 1, 2}) {
        require_true_sums(subject, *oracle, probe, plain, sizes, sums);
      }
      if (functions <= most_identity_columns) {
        each.require_close(probe.term, plain, each.result(probe.term, probe.x), sizes,
                           "as a weighted sum of that function alone");
        each.adds_to_buffers(probe);
        each.runs_in_two_threads(probe, racing_time / std::ssize(probes));
      }
    }
  });
}

}  // namespace pmqs::host::check
