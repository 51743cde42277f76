// The data of problem (5.3): generated as in §5.2, or read from a file.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "pmqs/options.hpp"
#include "pmqs/random.hpp"
#include "pmqs/shape.hpp"

namespace pmqs::qcnp {

struct Sample {
  Matrix design;     ///< Hᵀ, n×m
  Vector target;     ///< c
  Matrix linear;     ///< the a_i, n×p
  Matrix quadratic;  ///< the diagonals of the Q_i, n×p
};

struct Instance {
  double radius = 0;      ///< R
  Vector boundary_point;  ///< x̄, where every constraint is 0
  std::vector<Sample> samples = {};
};

inline Instance generate_instance(const Options& options) {
  constexpr double most_numbers = 1 << 28;
  const Index variables = options["n"].integer();
  const Index constraints = options["p"].integer();
  const Index rows = options["m"].integer();
  const Index samples = options["N"].integer();
  if (static_cast<double>(variables * samples) * static_cast<double>(2 * constraints + rows) >
      most_numbers) {
    options.refuse("the instance would need over 2 GiB; lower n, p, m or N");
  }
  Random random(options["instance_seed"].integer());
  const auto uniform = [&](Index columns, double lower, double upper) {
    Matrix drawn(variables, columns);
    for (double& entry : drawn.reshaped()) {
      entry = random.uniform(lower, upper);
    }
    return drawn;
  };

  Instance instance{options["R"].number(), uniform(1, -1.5, -0.5)};
  const double bend = options["q_max"].number();
  instance.samples.resize(samples);
  for (Sample& sample : instance.samples) {
    sample.design.resize(variables, rows);
    for (double& entry : sample.design.reshaped()) {
      entry = random.normal() / std::sqrt(static_cast<double>(variables));
    }
    sample.target = sample.design.colwise().sum();  // c = H·1
    sample.linear = uniform(constraints, 0.5, 0.7);
    sample.quadratic = uniform(constraints, -bend, bend);
  }
  return instance;
}

/// The items of a list that must have `count` of them.
inline std::vector<Options> items_of(const Options& list, Index count) {
  std::vector<Options> items = list.items();
  if (std::ssize(items) != count) {
    list.refuse("has " + std::to_string(items.size()) + " entries, but needs " +
                std::to_string(count));
  }
  return items;
}

inline Vector read_vector(const Options& list, Index size) {
  return VectorView(list.numbers(size).data(), size);
}

/// Each inner list becomes a column.
inline Matrix read_columns(const Options& lists, Index rows, Index columns) {
  Matrix matrix(rows, columns);
  Index column = 0;
  for (const Options& list : items_of(lists, columns)) {
    matrix.col(column++) = read_vector(list, rows);
  }
  return matrix;
}

inline Instance read_instance(const std::string& path) {
  const Options file = Options::read(path);
  const Index variables = std::ssize(file["x_bar"].items());
  const std::vector<Options> designs = file["H"].items();
  if (variables == 0 || designs.empty()) {
    file.refuse(R"("x_bar" and "H" need at least one entry each)");
  }
  const Index samples = std::ssize(designs);
  const auto targets = items_of(file["c"], samples);
  const auto linear = items_of(file["a"], samples);
  const auto quadratic = items_of(file["Q"], samples);
  const Index rows = std::ssize(designs[0].items());
  const Index constraints = std::ssize(linear[0].items());

  Instance instance{file["R"].number(), read_vector(file["x_bar"], variables)};
  if (instance.radius <= 0) {
    file["R"].refuse("must be above 0");
  }
  for (Index s = 0; s < samples; ++s) {
    instance.samples.push_back({read_columns(designs[s], variables, rows),
                                read_vector(targets[s], rows),
                                read_columns(linear[s], variables, constraints),
                                read_columns(quadratic[s], variables, constraints)});
  }
  return instance;
}

/// L_i: the most negative entry of any Q_i, as a size. At most q_max.
inline Vector constraint_moduli(const Instance& instance) {
  Vector moduli = Vector::Zero(instance.samples[0].quadratic.cols());
  for (const Sample& sample : instance.samples) {
    moduli = moduli.cwiseMax(-sample.quadratic.colwise().minCoeff().transpose());
  }
  return moduli;
}

/// At least ‖H‖², and within a factor m^(1/64) of it: the 32nd root of ‖(HHᵀ)³²‖ in Frobenius norm.
inline double squared_spectral_norm(const Matrix& design) {
  // HᵀH has the same norms, and is the smaller when m exceeds n.
  Matrix power = design.cols() <= design.rows() ? Matrix(design.transpose().lazyProduct(design))
                                                : Matrix(design.lazyProduct(design.transpose()));
  double bound = 1;
  for (int squarings = 0; squarings <= 5; ++squarings) {
    const double size = power.norm();
    if (size == 0) {
      return 0;
    }
    bound *= std::pow(size, std::ldexp(1.0, -squarings));
    power = (power.lazyProduct(power) / (size * size)).eval();
  }
  return bound;
}

/// Over the box, by the triangle inequality with |x_j − x̄_j| ≤ R + |x̄_j|.
inline Bounds bounds(const Instance& instance) {
  const Vector reach = instance.boundary_point.cwiseAbs().array() + instance.radius;
  Bounds found{0, 0, 0, instance.radius};
  for (const Sample& sample : instance.samples) {
    found.objective_modulus =
        std::max(found.objective_modulus, squared_spectral_norm(sample.design) / 8);
    double squared_values = 0;
    for (Index i = 0; i < sample.linear.cols(); ++i) {
      const auto linear = sample.linear.col(i).cwiseAbs();
      const auto bent = sample.quadratic.col(i).cwiseAbs().cwiseProduct(reach);
      squared_values += std::pow((linear + 0.5 * bent).dot(reach), 2);
      found.constraint_gradient = std::max(found.constraint_gradient, (linear + bent).norm());
    }
    found.constraint_norm = std::max(found.constraint_norm, std::sqrt(squared_values));
  }
  return found;
}

}  // namespace pmqs::qcnp
