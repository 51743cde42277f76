#pragma once

#include <random>
#include <string>
#include <vector>

#include "host/check/findings.hpp"
#include "host/run/assembly.hpp"

namespace pmqs::host::check {

/// One call of the oracle: a batch of a stratum, or the deterministic part.
struct Term {
  Index stratum = PMQS_DETERMINISTIC;
  std::vector<std::uint64_t> samples = {};
  double weight = 1;
};

/// A term, and a point inside X0 at which to try it.
struct Probe {
  Term term;
  Vector x;
  double reach;  ///< of `Subject::scatter`, for other points of the same size
};

/// The run under test, with seeded points and batches for it, and words for its parts.
class Subject {
 public:
  explicit Subject(Assembly& tested);

  Assembly& assembly;
  const Shape& shape;
  const Vector start;

  /// Entries of either sign, between ½ and 1 in size, so that no coordinate is left out.
  Vector noise(Index size);
  /// Between the two, and uniform in the logarithm.
  double magnitude(double least, double most);
  /// Moves each variable by about `reach`, times its size at the start if that is above 1.
  Vector scatter(double reach);

  [[nodiscard]] Vector projected(Vector point) const;
  /// A point of X0 some way along `move` from the start. It is off the boundary, where a function
  /// may be singular.
  Vector inner_point(const Vector& move);

  /// The deterministic part, then a new batch of each stratum, weighted to give its mean.
  std::vector<Term> draw_terms(std::int64_t batch_size);
  /// Each term at points near to the start and far from it, short of where it overflows.
  std::vector<Probe> draw_probes();

  /// As many repeats as take about a second, if each visits `entries` numbers.
  [[nodiscard]] static int repeats(double entries, int least, int most);

  void add(const Term& term, const Vector& x, EvaluationBuffer& sum) const;
  [[nodiscard]] EvaluationBuffer evaluate(const Term& term, const Vector& x) const;
  /// Throws a Fault that names the first entry that is not finite.
  void require_finite(const Term& term, const EvaluationBuffer& found,
                      const std::string& where) const;

  [[nodiscard]] bool provides(std::string_view capability) const;
  [[nodiscard]] std::string function_name(Index function) const;
  [[nodiscard]] std::string variable_name(Index variable) const;
  /// The function and the stratum.
  [[nodiscard]] std::string place(const Term& term, Index function) const;

 private:
  std::mt19937_64 bits_;
};

/// The entry that is largest in size, or the first that is NaN. The vector must not be empty.
Index largest_entry(VectorIn vector);
double largest_size(VectorIn vector);

/// Throws a Fault unless `x` is finite and in `domain`. `what` names it in the message.
void require_within(const Subject& subject, Projector& domain, const Vector& x,
                    const std::string& what);

}  // namespace pmqs::host::check
