#include "host/run/requirements.hpp"

#include <fmt/format.h>

#include <random>

#include "host/data/data_set.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

void require_plain_features(const DataSet& data, const std::string& problem) {
  const std::string rule =
      fmt::format(R"(the problem "{}" takes each column's numbers as they are)", problem);
  if (!data.options().scale.empty()) {
    throw InputError(rule + "; remove data.scale");
  }
  if (data.options().intercept) {
    throw InputError(rule + ", and has no use for a constant one; remove data.intercept");
  }
  for (const Encoding::NamedFeature& feature : data.encoding().named()) {
    const Column& column = data.table().named[feature.column];
    if (column.is_text()) {
      throw InputError(fmt::format(
          R"({}: column "{}" holds dates or other text, such as "{}", but {}; list it in data.drop, or mend its cells if they should be numbers{})",
          data.table().file, column.name, column.levels.back(), rule, data.table().advice));
    }
    if (column.missing_count > 0) {
      throw InputError(fmt::format(
          "{}: a number is missing ({} in this column), but {}, and a mean in its place would hide "
          "the spread; remove the rows with gaps, or list the column in data.drop{}",
          column.first_missing, column.missing_count, rule, data.table().advice));
    }
  }
}

bool seems_to_lie_within(Projector& inner, Projector& outer, Index dimension) {
  constexpr double far = 1e4;        // beyond usual bounds, and yet with little rounding
  constexpr double accuracy = 1e-6;  // of a projector that iterates
  constexpr Index most_axes = 1000;
  constexpr int random_directions = 16;
  const auto holds_near = [&](Vector point) {
    inner.project(point);
    Vector image = point;
    outer.project(image);
    return ((image - point).array().abs() <= accuracy * (1 + point.array().abs())).all();
  };
  const auto holds_along = [&](const Vector& direction) {
    return holds_near(far * direction) && holds_near(-far * direction);
  };
  bool holds = holds_near(Vector::Zero(dimension)) && holds_along(Vector::Ones(dimension));
  for (Index axis = 0; holds && axis < dimension; axis += 1 + dimension / most_axes) {
    holds = holds_along(Vector::Unit(dimension, axis));
  }
  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): the same on every rank
  Vector direction(dimension);
  for (int trial = 0; holds && trial < random_directions; ++trial) {
    for (double& entry : direction) {
      entry = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
    }
    holds = holds_along(direction);
  }
  return holds;
}

}  // namespace pmqs::host
