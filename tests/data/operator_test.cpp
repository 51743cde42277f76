// What a problem sees: the scaled matrix, row sets and columns.
#include <future>
#include <random>
#include <sstream>

#include "data/loading.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

Matrix random_matrix(double density, Index rows = 60, Index columns = 45) {
  std::mt19937 random(3);
  std::uniform_real_distribution uniform(0.0, 1.0);
  Matrix matrix(rows, columns);
  for (double& value : matrix.reshaped()) {
    value = uniform(random) < density ? 10 * uniform(random) - 2 : 0;
  }
  return matrix;
}

host::LentData load_matrix(const Matrix& matrix, const Names& steps, bool intercept) {
  std::ostringstream text;
  text.precision(17);
  for (Index row = 0; row < matrix.rows(); ++row) {
    text << "\n1";
    for (Index column = 0; column < matrix.cols(); ++column) {
      text << ' ' << column + 1 << ':' << matrix(row, column);
    }
  }
  return load(text.str(), R"("drop": ["label"], "scale": )" + nlohmann::json(steps).dump() +
                              (intercept ? R"(, "intercept": true)" : ""));
}

/// The steps as their definitions read.
Matrix scaled_explicitly(Matrix matrix, const Names& steps) {
  for (const std::string& step : steps) {
    if (step == "unit_rows") {
      for (auto row : matrix.rowwise()) {
        row.normalize();
      }
      continue;
    }
    for (auto column : matrix.colwise()) {
      column.array() -= double{column[0]};
      column.array() -= column.mean();
      column.normalize();
      column *= std::sqrt(matrix.rows());
    }
  }
  return matrix;
}

/// With more rows than one block has, and more columns than one tile.
void check_matrix_products(const host::FeatureMatrix& features, const Matrix& all,
                           host::Lanes lanes, double tolerance) {
  RowNumbers batch(173);
  std::ranges::generate(batch, [row = 0]() mutable { return (row += 7) % 60; });
  const Matrix rows = all(batch, Eigen::all);
  const auto check_close = [&](const Matrix& found, const Matrix& expected) {
    CHECK((found - expected).norm() <= tolerance * expected.norm());
  };
  const Matrix x = random_matrix(1, all.cols(), 7);
  const Matrix weights = random_matrix(1, rows.rows(), x.cols());
  Matrix products(rows.rows(), x.cols());
  features.multiply_columns(batch, x.cols(), x.data(), products.data(), lanes);
  check_close(products, rows.lazyProduct(x));
  Matrix sums = x;
  features.add_rows_to_columns(batch, x.cols(), weights.data(), sums.data(), lanes);
  check_close(sums, x + rows.transpose().lazyProduct(weights));
  Matrix square = Matrix::Ones(all.cols(), all.cols());
  features.sum_outer_products(batch, weights.data(), square.data(), lanes);
  const Matrix weighted = weights.col(0).asDiagonal() * rows;
  check_close(square.selfadjointView<Eigen::Upper>(), rows.transpose().lazyProduct(weighted));
}

void check_operator(const host::LentData& data, const Matrix& expected) {
  const Vector x = Vector::LinSpaced(expected.cols(), -1, 2);
  const RowNumbers batch{5, 0, 59, 5, 17, 33, 2};
  const Vector weights = Vector::LinSpaced(std::ssize(batch), 3, -1);
  Vector products(batch.size());
  Vector sum = x;
  data.multiply(batch, x, products);
  data.add_rows(batch, weights, sum);
  for (std::size_t k = 0; k < batch.size(); ++k) {
    CHECK_THAT(products[k], WithinAbs(expected.row(batch[k]).dot(x), 1e-10));
    sum -= weights[k] * expected.row(batch[k]).transpose();
  }
  CHECK((sum - x).norm() < 1e-10);
  CHECK_THAT(data.largest_squared_norm(),
             WithinRel(expected.rowwise().squaredNorm().maxCoeff(), 1e-10));
  check_matrix_products(data.features(), expected, host::Lanes::doubles, 1e-10);
  if (data.features().suits_narrow_lanes()) {
    check_matrix_products(data.features(), expected, host::Lanes::narrow, 1e-5);
  }
}

TEST_CASE("Implicit scaling equals explicit scaling, in any order and either layout") {
  const Names steps = GENERATE(Names{}, Names{"unit_rows"}, Names{"standardize"},
                               Names{"standardize", "unit_rows"}, Names{"unit_rows", "standardize"},
                               Names{"standardize", "unit_rows", "standardize", "unit_rows"});
  const double density = GENERATE(0.05, 0.9);
  CAPTURE(steps, density);
  Matrix matrix = random_matrix(density);
  matrix.row(17).setZero();
  Matrix expected = Matrix::Ones(matrix.rows(), matrix.cols() + 1);
  expected.leftCols(matrix.cols()) = scaled_explicitly(matrix, steps);

  const host::LentData data = load_matrix(matrix, steps, true);
  CHECK_THAT(data.description(), mentions(density < 0.5 ? "sparse" : "dense"));
  CHECK(data.feature_names().back() == "(intercept)");
  check_operator(data, expected);
}

TEST_CASE("Text columns that are kept as codes act as their 0/1 features") {
  const Names steps = GENERATE(Names{}, Names{"standardize"}, Names{"standardize", "unit_rows"},
                               Names{"unit_rows", "standardize"});
  const Index numbers = GENERATE(0, 3, 12);
  CAPTURE(steps, numbers);
  // The numbers lie between a column of 20 levels and one of 25.
  Matrix matrix = Matrix::Zero(60, 45 + numbers);
  matrix.middleCols(20, numbers) = random_matrix(0.9, 60, numbers);
  std::ostringstream text;
  text.precision(17);
  for (Index row = 0; row < matrix.rows(); ++row) {
    matrix(row, row % 20) = matrix(row, 20 + numbers + row * 7 % 25) = 1;
    text << 'p' << 10 + row % 20;
    for (const double number : matrix.row(row).segment(20, numbers)) {
      text << ',' << number;
    }
    text << ",q" << 10 + row * 7 % 25 << '\n';
  }
  Matrix expected = Matrix::Ones(matrix.rows(), matrix.cols() + 1);
  expected.leftCols(matrix.cols()) = scaled_explicitly(matrix, steps);

  const host::LentData data = load(text.str(), R"("header": false, "intercept": true, "scale": )" +
                                                   nlohmann::json(steps).dump());
  CHECK_THAT(data.description(), mentions("codes and"));
  check_operator(data, expected);
}

TEST_CASE("Products with matrices keep five digits in floats") {
  const Matrix bytes = (20 * random_matrix(0.9, 60, 70)).array().round().max(0);
  const host::LentData data = load_matrix(bytes, {"standardize"}, false);
  REQUIRE(data.features().suits_narrow_lanes());
  check_operator(data, scaled_explicitly(bytes, {"standardize"}));
}

TEST_CASE("Standardising keeps the digits of a huge column, and zeroes a constant one") {
  const Names steps = GENERATE(Names{"standardize"}, Names{"standardize", "unit_rows"});
  Matrix matrix = random_matrix(GENERATE(0.05, 0.9));
  matrix.col(1) = random_matrix(1).col(0).array() + 1e13;
  matrix.col(2).setConstant(1e9 + 0.1);
  host::LentData data = load_matrix(matrix, steps, false);
  check_operator(data, scaled_explicitly(matrix, steps));
  for (const std::vector<double>& row : features_of(data)) {
    CHECK(row[2] == 0);
  }
  CHECK(data.column("2") == matrix.col(1));
}

TEST_CASE("Rounding error is not scaled up into a feature") {
  const Rows middle_is_mean =
      features_of(load("a\n0.1\n0.2\n0.3\n", R"("scale": ["standardize", "unit_rows"])"));
  CHECK_THAT(middle_is_mean[1][0], WithinAbs(0, 1e-14));
  CHECK(features_of(load("a\n49\n3\n0.7\n", R"("scale": ["unit_rows", "standardize"])")) ==
        Rows{{0}, {0}, {0}});
}

TEST_CASE("Concurrent calls give the same bits as a call alone") {
  host::LentData data = load_matrix(random_matrix(0.5), {"standardize", "unit_rows"}, false);
  const Samples rows = data.rows_of(data.all_rows().id);
  const auto iterate = [&](double start) {
    Vector x = Vector::Constant(45, start);
    Vector products(rows.size());
    for (int step = 0; step < 300; ++step) {
      data.multiply(rows, x, products);
      data.add_rows(rows, products / -100, x);
    }
    return x;
  };
  std::future<Vector> other = std::async(std::launch::async, iterate, 1);
  const Vector own = iterate(2);
  CHECK(other.get() == iterate(1));
  CHECK(own == iterate(2));
}

const std::string people = "sex,age,grade,height\nF,30,12,1\nM,17,9,2\nF,16,10,3\nM,40,15,4\n";
const std::string passed =
    R"("positive": {"column": "grade", "at_least": 10}, "drop": ["age"], "scale": ["standardize"])";

TEST_CASE("Selectors see the file's values of any column") {
  host::LentData data = load(people, passed);
  CHECK(data.feature_names() == Names{"sex=F", "sex=M", "height"});
  const RowSplit classes = data.classes();
  CHECK(members(data, classes.matching) == RowNumbers{0, 2, 3});
  CHECK(members(data, classes.rest) == RowNumbers{1});

  const RowSplit adults = data.split(classes.matching, R"({"column": "age", "at_least": 18})");
  CHECK(adults.matching.size == 2);
  CHECK(std::vector<int>(adults.matching.contains, adults.matching.contains + 4) ==
        std::vector{1, 0, 0, 1});
  CHECK(members(data, adults.rest) == RowNumbers{2});

  const auto matching = [&](const char* selector) {
    return members(data, data.split(data.all_rows(), selector).matching);
  };
  CHECK(matching(R"({"column": "sex", "in": ["M"]})") == RowNumbers{1, 3});
  CHECK(matching(R"({"column": "height", "in": [1.0, "3"]})") == RowNumbers{0, 2});
  CHECK(matching(R"({"column": "sex", "in": ["X"]})").empty());
  CHECK(data.column("age") == Eigen::Vector4d(30, 17, 16, 40));

  host::LentData sparse = load("1 71:1\n0 2:1\n1 90:1\n");
  CHECK(
      members(sparse, sparse.split(sparse.all_rows(), R"({"column": "71", "in": [0]})").matching) ==
      RowNumbers{1, 2});
}

TEST_CASE("Bad selectors are refused") {
  host::LentData data = load(people);
  const auto split = [&](const char* selector) { data.split(data.all_rows(), selector); };
  CHECK_THROWS_WITH(split("{"), mentions("not a JSON object"));
  CHECK_THROWS_WITH(split(R"({"in": [1]})"), mentions(R"("column" must be)"));
  CHECK_THROWS_WITH(split(R"({"column": "age"})"), mentions("exactly one"));
  CHECK_THROWS_WITH(split(R"({"column": "age", "in": 1})"), mentions("must be a list"));
  CHECK_THROWS_WITH(split(R"({"column": "age", "atleast": 1})"), mentions("did you mean"));
  CHECK_THROWS_WITH(split(R"({"column": "sex", "at_least": 1})"), mentions("needs numbers"));
  CHECK_THROWS_WITH(data.classes(), mentions("set data.positive"));
  CHECK_THROWS_AS(data.column("sex"), InputError);
}

TEST_CASE("A plugin's mistake throws") {
  const host::LentData data = load(people, passed);
  Vector one = Vector::Zero(1);
  Vector three = Vector::Zero(3);
  CHECK_THROWS_WITH(data.multiply(RowNumbers{4}, three, one), mentions("row 4"));
  CHECK_THROWS_WITH(data.add_rows(RowNumbers{4}, one, three), mentions("row 4"));
  CHECK_THROWS_AS(data.multiply(RowNumbers{0}, one, one), Error);
  CHECK_THROWS_AS(data.add_rows(RowNumbers{0, 1}, one, three), Error);
  CHECK_THROWS_AS(data.rows_of(1), Error);
}

}  // namespace
}  // namespace pmqs::test
