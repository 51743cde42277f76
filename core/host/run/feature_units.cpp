#include "host/run/feature_units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/data/data_set.hpp"
#include "host/data/features/moments.hpp"
#include "host/data/lent_data.hpp"
#include "host/text/log.hpp"

namespace pmqs::host {
namespace {

/// Beyond this ratio of sizes, a step that a typical feature can feel saturates the largest.
constexpr double most_size_ratio = 100;

bool is_declared_convex(const Shape& shape) {
  return shape.bounds.objective_modulus == 0 &&
         std::ranges::all_of(shape.constraints,
                             [](const Constraint& each) { return each.modulus == 0; });
}

std::vector<double> mean_squares_of(const DataSet& data) {
  ScaledMatrix unscaled;
  unscaled.stored = SharedMatrix(SharedMatrix(), &data.features().stored());  // borrowed
  unscaled.ranks = data.table().ranks;
  return moments::column_mean_squares(unscaled);
}

}  // namespace

void warn_of_feature_units(const SampledProblem& problem) {
  if (problem.data == nullptr || is_declared_convex(problem.shape)) {
    return;
  }
  const DataSet& data = problem.data->data_set();
  if (!data.options().scale.empty() ||
      std::sqrt(data.features().largest_squared_norm()) <= most_size_ratio) {
    return;
  }
  std::vector<double> squares = mean_squares_of(data);
  const auto largest = std::ranges::max_element(squares) - squares.begin();
  const double largest_square = squares[largest];
  const auto median = squares.begin() + (std::ssize(squares) - 1) / 2;
  std::ranges::nth_element(squares, median);
  // A column of 0 and 1 has the unit 1, however rare its ones are.
  if (std::sqrt(largest_square / std::max(*median, 1.0)) > most_size_ratio) {
    log::warning(fmt::format(
        R"(the feature "{}" has a size of about {:.3g}, far above most others, so the run may end in a very poor local minimum; set "data.scale" to ["standardize"])",
        data.feature_names()[largest], std::sqrt(largest_square)));
  }
}

}  // namespace pmqs::host
