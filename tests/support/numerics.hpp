#pragma once

#include <map>
#include <string>

#include "host/run/assembly.hpp"
#include "pmqs/random.hpp"
#include "pmqs/symmetric.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace pmqs::test {

inline Matrix normal_matrix(Random& random, Index rows, Index columns) {
  Matrix drawn(rows, columns);
  for (double& entry : drawn.reshaped()) {
    entry = random.normal();
  }
  return drawn;
}

inline Vector normal_vector(Random& random, Index size) { return normal_matrix(random, size, 1); }

inline Vector x_of(const host::RunResult& result) {
  return VectorView(result.x.data(), std::ssize(result.x));
}

inline Vector projected(Projector& projector, Vector point) {
  projector.project(point);
  return point;
}

inline Matrix dense(const Symmetric& matrix, Index dimension) {
  Matrix full = Matrix::Zero(dimension, dimension);
  for (Index j = 0; j < dimension; ++j) {
    add_product(matrix, Vector(Vector::Unit(dimension, j)), 1, full.col(j));
  }
  return full;
}

inline EvaluationBuffer estimate_at(Estimator& estimator, const Vector& x, Batch batch) {
  EvaluationBuffer estimate(estimator.shape());
  estimator.estimate(x, batch, estimate.view());
  return estimate;
}

/// The setting for one of the product's projectors, in six variables.
inline std::string example_projector(const std::string& name) {
  const std::map<std::string, std::string> options{
      {"box", R"(, "lower": [-1, -2, null, 0, 0.5, -1], "upper": [1, 0.5, 2, null, 0.5, 3])"},
      {"polyhedron",
       R"(, "lower": -1, "upper": [1, 2, null, 1, 1, 3], "row_lower": [1, null, -0.5], "row_upper": [1, 0.5, 0.5],
          "matrix": [[1, 1, 1, 0, 0, 0], [0, 0, 1, -2, 0, 0], [1, 0, 0, 1, 1, -1]])"},
      {"ball", R"(, "radius": 1.5)"},
      {"l1_ball", R"(, "radius": 2)"},
      {"product",
       R"(, "blocks": [{"size": 3, "projector": "simplex"}, {"projector": {"plugin": "ball", "radius": 1}},
                                 {"size": 1, "projector": {"plugin": "box", "lower": -1, "upper": 2}}])"},
  };
  return R"(projector={"plugin": ")" + name + '"' +
         (options.contains(name) ? options.at(name) : "") + "}";
}

/// One section for each of the product's plugins of a role.
#define EACH_PLUGIN(role) GENERATE(from_range(pmqs::test::plugins_of(role)))

}  // namespace pmqs::test
