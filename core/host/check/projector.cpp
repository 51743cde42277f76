// The properties of a projection onto a closed convex set.

#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "host/check/checks.hpp"

namespace pmqs::host::check {
namespace {

/// Relative to the points' size. It leaves room for a projector that iterates.
constexpr double projection_error = 1e-7;

/// Calls `test` with reaches that rise from well inside X0 to far outside it.
void for_each_reach(const Subject& subject, const std::function<void(double)>& test) {
  const auto dimension = static_cast<double>(subject.shape.dimension);
  const double diameter = subject.assembly.projector().diameter();
  const double least = 0.01 / std::sqrt(dimension);
  const double most = std::isfinite(diameter) ? std::clamp(10 * diameter, 100.0, 1e12) : 1000;
  const int count = Subject::repeats(200 * dimension, 3, 60);
  for (int k = 0; k < count; ++k) {
    test(least * std::pow(most / least, k / (count - 1.0)));
  }
}

void require_same_point(const Subject& subject, const Vector& expected, const Vector& found,
                        double size, const char* how) {
  if (const Index j = largest_entry(found - expected);
      !(std::abs(found[j] - expected[j]) <= projection_error * size)) {
    throw Fault(fmt::format("{}: expected {:.8g}, found {:.8g} {}", subject.variable_name(j),
                            expected[j], found[j], how));
  }
}

void require_nearest(Subject& subject, double reach) {
  const Vector point = subject.start + subject.scatter(reach);
  const Vector image = subject.projected(point);
  if (const Index j = largest_entry(image); !std::isfinite(image[j])) {
    throw Fault(fmt::format("{}: a projection gave {}", subject.variable_name(j), image[j]));
  }
  const double size = 1 + largest_size(point);
  require_same_point(subject, image, subject.projected(image), size,
                     "when a projected point was projected again");

  const Vector normal = point - image;
  const Vector nudge = subject.scatter(0.01 * std::min(reach, 1.0));
  for (const Vector& source : {Vector(image + nudge), Vector(image - nudge),
                               Vector(subject.start + subject.scatter(reach))}) {
    const Vector chord = subject.projected(source) - image;
    const Vector middle = image + chord / 2;
    require_same_point(subject, middle, subject.projected(middle), size,
                       "for the midpoint of two points of X0, so X0 is not convex");
    if (const double lean = normal.dot(chord);
        lean > projection_error * size * (normal.norm() + chord.norm())) {
      const Vector nearer = std::min(lean / chord.squaredNorm(), 1.0) * chord;
      throw Fault(fmt::format(
          "a point was moved by {:.10g}, but X0 has one within {:.10g}, which differs most in {}",
          normal.norm(), (normal - nearer).norm(), subject.variable_name(largest_entry(chord))));
    }
  }
}

void require_diameter(Subject& subject, double reach) {
  const Vector move = subject.scatter(reach);
  const double distance =
      (subject.projected(subject.start + move) - subject.projected(subject.start - move)).norm();
  const double diameter = subject.assembly.projector().diameter();
  if (!(distance <= diameter + projection_error * (subject.start.norm() + move.norm()))) {
    throw Fault(
        fmt::format("declared {:.8g}, but two points of X0 are {:.8g} apart", diameter, distance));
  }
}

/// Nothing if a finite difference of some length agrees with the derivative at a new point.
std::optional<std::string> derivative_mismatch(Subject& subject, double reach) {
  const Vector point = subject.start + subject.scatter(reach);
  const Vector image = subject.projected(point);
  const Vector direction = subject.noise(point.size());
  Vector found = direction;
  subject.assembly.projector().differentiate(point, image, found);
  std::string complaint;
  for (const double share : {1e-5, 1e-10, 1e-8}) {
    const double step = share * largest_size(point);
    const Vector expected = (subject.projected(point + step * direction) - image) / step;
    const Index j = largest_entry(found - expected);
    if (std::abs(found[j] - expected[j]) <= 1e-3) {
      return std::nullopt;
    }
    complaint = fmt::format("{}: expected {:.6g} from finite differences, found {:.6g}",
                            subject.variable_name(j), expected[j], found[j]);
  }
  return complaint;
}

/// One mismatch may be a kink within the step. Three in a row are not.
void require_derivative(Subject& subject, double reach) {
  if (const auto complaint = derivative_mismatch(subject, reach);
      complaint && derivative_mismatch(subject, reach) && derivative_mismatch(subject, reach)) {
    throw Fault(*complaint);
  }
}

void require_separable(Subject& subject, double reach) {
  Vector point = subject.start + subject.scatter(reach);
  Vector expected = subject.projected(point);
  const Vector other = subject.start + subject.scatter(3 * reach);
  const Vector other_image = subject.projected(other);
  for (Index j = 0; const double coin : subject.noise(point.size())) {
    if (coin > 0) {
      point[j] = other[j];
      expected[j] = other_image[j];
    }
    ++j;
  }
  require_same_point(subject, expected, subject.projected(point), 1 + largest_size(point),
                     R"(after only other variables changed; remove "projector.separable")");
}

bool attempt_at_each_reach(Subject& subject, Findings& findings, const char* topic,
                           void (*test)(Subject&, double)) {
  return findings.attempt(
      topic, [&] { for_each_reach(subject, [&](double reach) { test(subject, reach); }); });
}

}  // namespace

bool check_nearest_points(Subject& subject, Findings& findings) {
  return attempt_at_each_reach(subject, findings, "nearest points", require_nearest);
}

bool check_projector_claims(Subject& subject, Findings& findings) {
  const bool diameter = attempt_at_each_reach(subject, findings, "diameter", require_diameter);
  const bool derivative =
      attempt_at_each_reach(subject, findings, "derivative", require_derivative);
  const bool separable = !subject.provides("projector.separable") ||
                         attempt_at_each_reach(subject, findings, "separable", require_separable);
  return diameter && derivative && separable;
}

}  // namespace pmqs::host::check
