#include "fuzz/data_trial.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/data/data_set.hpp"

namespace pmqs::fuzz {

host::DataOptions data_options(Input& input) {
  using enum host::ScaleStep;
  static const std::vector<std::vector<host::ScaleStep>> scalings{
      {},
      {standardize},
      {unit_rows},
      {standardize, unit_rows},
      {unit_rows, standardize, unit_rows}};
  host::DataOptions options;
  options.scale = scalings[input.choice(scalings.size())];
  options.intercept = input.flag();
  if (const std::size_t kind = input.choice(5); kind > 0) {
    host::Selector& positive = options.positive.emplace();
    positive.column = kind <= 2 ? "label" : "1";
    if (kind % 2 == 1) {
      positive.in = {"1"};
    } else {
      positive.at_least = 1;
    }
  }
  if (input.flag()) {
    options.drop = {"2"};
  }
  if (input.flag()) {
    options.split = {0.3, 1};
  }
  return options;
}

void load_and_multiply(const host::DataOptions& options) {
  const host::DataSet data(options);
  const host::FeatureMatrix& matrix = data.features();
  expect(matrix.rows() > 0, "the data has rows");
  expect(data.feature_names().size() == matrix.columns(), "each feature has a name");

  std::vector<std::uint64_t> rows(matrix.rows());
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<double> ones(std::max(matrix.rows(), matrix.columns()), 1);
  std::vector<double> products(matrix.rows());
  std::vector<double> sum(matrix.columns());
  matrix.multiply(rows, ones.data(), products.data(), rows);
  matrix.add_rows(rows, ones.data(), sum.data(), rows);
  const auto is_finite = [](double value) { return std::isfinite(value); };
  expect(std::ranges::all_of(products, is_finite), "the sum of each row is finite");
  expect(std::ranges::all_of(sum, is_finite), "the sum of each feature is finite");
}

}  // namespace pmqs::fuzz
