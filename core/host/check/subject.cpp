#include "host/check/subject.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/data/lent_data.hpp"

namespace pmqs::host::check {
namespace {

bool overflows(const EvaluationBuffer& found) {
  constexpr double huge = 1e100;
  return (found.values.array().abs() > huge).any() || (found.gradients.array().abs() > huge).any();
}

}  // namespace

Subject::Subject(Assembly& tested)
    : assembly(tested),
      shape(tested.problem().shape),
      start(VectorView(tested.settings().start.data, tested.settings().start.size)),
      bits_(tested.settings().seed) {}

Vector Subject::noise(Index size) {
  Vector drawn(size);
  for (double& entry : drawn) {
    const double centred = static_cast<double>(bits_() >> 11U) * 0x1p-53 - 0.5;
    entry = centred + std::copysign(0.5, centred);
  }
  return drawn;
}

double Subject::magnitude(double least, double most) {
  return least * std::pow(most / least, static_cast<double>(bits_() >> 11U) * 0x1p-53);
}

Vector Subject::scatter(double reach) {
  return reach * noise(start.size()).cwiseProduct(start.cwiseAbs().cwiseMax(1));
}

Vector Subject::projected(Vector point) const {
  assembly.projector().project(point);
  return point;
}

Vector Subject::inner_point(const Vector& move) {
  const double share = magnitude(0.55, 0.85);
  return share * projected(start + move) + (0.9 - share) * projected(start - move) + 0.1 * start;
}

std::vector<Term> Subject::draw_terms(std::int64_t batch_size) {
  std::vector<Term> terms(1);
  for (Index number = 0; const Stratum& stratum : shape.strata) {
    Term term{number++, std::vector<std::uint64_t>(batch_size),
              1 / static_cast<double>(batch_size)};
    for (std::uint64_t& sample : term.samples) {
      sample = stratum.is_stream() ? bits_() : bits_() % stratum.size;
      if (stratum.row_set != 0) {
        sample = assembly.problem().data->rows_of(stratum.row_set)[sample];
      }
    }
    terms.push_back(std::move(term));
  }
  return terms;
}

std::vector<Probe> Subject::draw_probes() {
  const double unit_length = 1 / std::sqrt(static_cast<double>(shape.dimension));
  const bool large = shape.dimension * shape.function_count() > 100000;
  std::vector<Probe> probes;
  const auto add_probes = [&](double reach, const Vector& move) {
    for (Term& term : draw_terms(large ? 4 : 16)) {
      Probe probe{std::move(term), inner_point(reach * move), reach};
      while (probe.reach > 1e-12 && overflows(evaluate(probe.term, probe.x))) {
        probe.reach /= 10;
        probe.x = inner_point(probe.reach * move);
      }
      probes.push_back(std::move(probe));
    }
  };
  if (large) {
    add_probes(3, scatter(1));
    return probes;
  }
  // In opposite pairs, so that each variable is tried on both sides of its start.
  for (const double reach : {0.3 * unit_length, 2.0, 10.0}) {
    const Vector move = scatter(1);
    add_probes(reach, move);
    add_probes(reach, -move);
  }
  return probes;
}

int Subject::repeats(double entries, int least, int most) {
  return static_cast<int>(std::clamp<double>(1e8 / entries, least, most));
}

void Subject::add(const Term& term, const Vector& x, EvaluationBuffer& sum) const {
  const Oracle& oracle = *assembly.problem().oracle;
  if (term.stratum == PMQS_DETERMINISTIC) {
    oracle.add_deterministic(x, sum.view());
  } else {
    oracle.add_samples(x, term.stratum, term.samples, term.weight, sum.view());
  }
}

EvaluationBuffer Subject::evaluate(const Term& term, const Vector& x) const {
  EvaluationBuffer sum(shape);
  add(term, x, sum);
  return sum;
}

void Subject::require_finite(const Term& term, const EvaluationBuffer& found,
                             const std::string& where) const {
  for (Index function = 0; function < found.values.size(); ++function) {
    if (!std::isfinite(found.values[function])) {
      throw Fault(fmt::format("{}: the value is {} {}", place(term, function),
                              found.values[function], where));
    }
    if (const Index j = largest_entry(found.gradients.col(function));
        !std::isfinite(found.gradients(j, function))) {
      throw Fault(fmt::format("{}, {}: the derivative is {} {}", place(term, function),
                              variable_name(j), found.gradients(j, function), where));
    }
  }
}

bool Subject::provides(std::string_view capability) const {
  return host::provides(assembly.configuration().lineup(), capability);
}

std::string Subject::function_name(Index function) const {
  return function == 0 ? "objective"
                       : fmt::format(R"(constraint "{}")", shape.constraints[function - 1].name);
}

std::string Subject::variable_name(Index variable) const {
  return fmt::format(R"(variable "{}" (x[{}]))", assembly.names()[variable], variable);
}

std::string Subject::place(const Term& term, Index function) const {
  return function_name(function) +
         (term.stratum == PMQS_DETERMINISTIC
              ? ", deterministic part"
              : fmt::format(R"(, stratum "{}")", shape.strata[term.stratum].name));
}

Index largest_entry(VectorIn vector) {
  Index largest = 0;
  for (Index j = 0; j < vector.size(); ++j) {
    if (std::isnan(vector[j])) {
      return j;
    }
    largest = std::abs(vector[j]) > std::abs(vector[largest]) ? j : largest;
  }
  return largest;
}

double largest_size(VectorIn vector) { return std::abs(vector[largest_entry(vector)]); }

void require_within(const Subject& subject, Projector& domain, const Vector& x,
                    const std::string& what) {
  if (const Index j = largest_entry(x); !std::isfinite(x[j])) {
    throw Fault(fmt::format("{} has {} for {}", what, x[j], subject.variable_name(j)));
  }
  Vector nearest = x;
  domain.project(nearest);
  if (const Index j = largest_entry(x - nearest);
      !(std::abs(x[j] - nearest[j]) <= 1e-7 * (1 + largest_size(x)))) {
    throw Fault(fmt::format("{} is outside X0: {} is {:.8g}, and {:.8g} after projection", what,
                            subject.variable_name(j), x[j], nearest[j]));
  }
}

}  // namespace pmqs::host::check
