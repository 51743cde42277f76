#include <deque>
#include <string>

#include "pmqs/bounds.hpp"
#include "pmqs/export.hpp"
#include "pmqs/polyhedral_programme.hpp"
#include "rows.hpp"

namespace pmqs::polyhedron {
namespace {

struct Interval {
  Vector lower;
  Vector upper;

  /// `thing` is "row" or "variable", and the keys begin with `prefix`.
  Interval(const Options& options, const std::string& prefix, Index count, const std::string& thing)
      : lower(read_bounds(options, (prefix + "lower").c_str(), count, thing + "s", -infinity)),
        upper(read_bounds(options, (prefix + "upper").c_str(), count, thing + "s", infinity)) {
    if (Index k = 0; count > 0 && (lower.array() > upper.array()).maxCoeff(&k)) {
      options[prefix + "lower"].refuse("is above \"" + prefix + "upper\" for " + thing + " " +
                                       std::to_string(k + 1) + "; the set would be empty");
    }
  }
};

class PolyhedronProjector final : public Projector {
 public:
  PolyhedronProjector(const Options& options, Host& host)
      : host_(host),
        rows_(read_rows(options["matrix"], host.settings().dimension)),
        variables_(options, "", rows_.cols(), "variable"),
        row_bounds_(options, "row_", rows_.rows(), "row"),
        programme_(polyhedron(), rows_.cols()) {
    if (rows_.rows() > 0 && !options.has("row_lower") && !options.has("row_upper")) {
      options["matrix"].refuse(R"(restricts nothing; give "row_lower" or "row_upper")");
    }
    refuse_conflicts(options);
  }

  void project(VectorOut point) override {
    if (all_finite(point)) {
      point = nearest(point).x;
    }
  }

  [[nodiscard]] double diameter() const override {
    return (variables_.upper - variables_.lower).norm();
  }

  void differentiate(VectorIn /*point*/, VectorIn projected, VectorOut direction) override {
    programme_.project_onto_face(projected, direction);
  }

  [[nodiscard]] Polyhedron polyhedron() const override {
    return {rows_.cols(),          variables_.lower.data(),  variables_.upper.data(),
            rows_.rows(),          row_bounds_.lower.data(), row_bounds_.upper.data(),
            rows_.outerIndexPtr(), rows_.innerIndexPtr(),    rows_.valuePtr()};
  }

  void row_multipliers(VectorIn point, VectorOut multipliers) override {
    multipliers = nearest(point).row_multipliers;
  }

 private:
  using Solution = PolyhedralProgramme::Solution;

  [[nodiscard]] PolyhedralProgramme::Terms distance_from(VectorIn point) const {
    Vector center = programme_.clamped(point);
    Vector cost = center - point;
    return {std::move(center), std::move(cost), Vector::Ones(point.size())};
  }

  [[nodiscard]] bool meets_rows(const Vector& x, double tolerance) const {
    return (programme_.row_distances(x).array() <= tolerance).all();
  }

  /// The algorithm, the metrics and the host often ask for the same point in turn.
  const Solution& nearest(VectorIn point) {
    constexpr std::size_t remembered = 3;
    constexpr int most_tries = 4;
    for (const auto& [asked, solution] : recent_) {
      if (asked == point) {
        return solution;
      }
    }
    const auto terms = distance_from(point);
    Solution found{terms.center, Vector::Zero(rows_.rows()), {}, 0, true};
    if (!meets_rows(found.x, PolyhedralProgramme::rounding_at(found.x))) {
      found = programme_.solve(terms, [&] { host_.check_limits(); });
    }
    // From very far, rounding leaves a point that is only nearer. So that is projected in turn.
    for (int tries = 1; !found.converged && !meets_rows(found.x, feasible * found.x.norm());
         ++tries) {
      if (tries > most_tries) {
        throw Error(PMQS_FAILED,
                    "the projection onto the polyhedron has failed; give its variables units of "
                    "like sizes");
      }
      const Vector earlier = found.row_multipliers;
      found = programme_.solve(distance_from(found.x), [&] { host_.check_limits(); });
      found.row_multipliers += earlier;
    }
    recent_.resize(std::min(recent_.size(), remembered - 1));
    return recent_.emplace_front(point, std::move(found)).second;
  }

  /// The rows that the least violated point still misses are those that conflict.
  void refuse_conflicts(const Options& options) {
    constexpr Index most_named = 8;
    auto terms = distance_from(Vector::Zero(rows_.cols()));
    if (meets_rows(terms.center, 0) || programme_.solve(terms).converged) {
      return;
    }
    terms.row_softness = 1e-12;
    const Vector least_violated = programme_.solve(terms).x;
    if (meets_rows(least_violated, feasible * least_violated.norm())) {
      return;
    }
    const Vector distances = programme_.row_distances(least_violated);
    std::string names;
    Index count = 0;
    for (Index i = 0; i < distances.size(); ++i) {
      if (distances[i] > 1e-3 * distances.maxCoeff() && count++ < most_named) {
        names += (count > 1 ? ", " : "") + std::to_string(i + 1);
      }
    }
    names += count > most_named ? " and " + std::to_string(count - most_named) + " more" : "";
    options["matrix"].refuse("allows no point: " + std::string(count == 1 ? "row " : "rows ") +
                             names + " (counted from 1) cannot " + (count == 1 ? "" : "all ") +
                             "be met within the variables' bounds; loosen one of them");
  }

  static constexpr double feasible = 1e-9;  ///< of the length of x

  Host& host_;
  quadratic::SparseRows rows_;
  Interval variables_;
  Interval row_bounds_;
  PolyhedralProgramme programme_;
  std::deque<std::pair<Vector, Solution>> recent_;
};

}  // namespace
}  // namespace pmqs::polyhedron

PMQS_EXPORT(pmqs::polyhedron::PolyhedronProjector)
