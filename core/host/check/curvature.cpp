// A curvature's matrices, against the capabilities by which a solver was chosen for it.

#include <fmt/format.h>

#include <cmath>

#include "host/check/checks.hpp"
#include "pmqs/bridge/crossing.hpp"

namespace pmqs::host::check {
namespace {

void require_sound_products(Subject& subject, const Symmetric& matrix, const std::string& name) {
  const auto times = [&](const Vector& factor) {
    Vector product = Vector::Zero(factor.size());
    bridge::call(matrix.add_product, matrix.self, bridge::input(factor), 1.0,
                 bridge::output(product));
    return product;
  };
  const Vector other = subject.noise(subject.shape.dimension).normalized();
  const Vector other_image = times(other);
  Vector factor = subject.noise(other.size()).normalized();
  for (int power = 0; power < 8; ++power) {
    const Vector image = times(factor);
    if (!(image.norm() <= (1 + 1e-6) * matrix.product_norm)) {
      throw Fault(fmt::format("{}: product_norm is {:.6g}, but a unit vector's product has {:.6g}",
                              name, matrix.product_norm, image.norm()));
    }
    if (std::abs(other.dot(image) - factor.dot(other_image)) > 1e-5 * matrix.product_norm) {
      throw Fault(fmt::format("{}: the products are not symmetric: uᵀPv is {:.6g}, vᵀPu is {:.6g}",
                              name, other.dot(image), factor.dot(other_image)));
    }
    factor = image.normalized();
  }
}

void require_sound_matrix(Subject& subject, const Symmetric& matrix, const std::string& name) {
  const auto require_declared = [&](bool used, const char* capability) {
    if (used && !subject.provides(capability)) {
      throw Fault(fmt::format(R"({}: its Σ needs "{}" in the manifest's capabilities.provides)",
                              name, capability));
    }
  };
  require_declared(matrix.diagonal != nullptr, "curvature.diagonal");
  require_declared(matrix.rank != 0, "curvature.low_rank");
  require_declared(matrix.add_product != nullptr, "curvature.products");

  const auto require_entries = [&](const char* part, const double* entries, Index count) {
    if (count != 0 &&
        (count < 0 || entries == nullptr || !all_finite(VectorView(entries, count)))) {
      throw Fault(fmt::format("{}: `{}` is missing or not finite", name, part));
    }
  };
  const Index dimension = subject.shape.dimension;
  require_entries("scalar", &matrix.scalar, 1);
  require_entries("diagonal", matrix.diagonal, matrix.diagonal == nullptr ? 0 : dimension);
  require_entries("weights", matrix.weights, matrix.rank);
  require_entries("factors", matrix.factors, matrix.rank * dimension);
  if (matrix.add_product != nullptr) {
    require_sound_products(subject, matrix, name);
  }
}

}  // namespace

bool check_curvature(Subject& subject, Findings& findings) {
  return findings.attempt("matrices", [&] {
    const std::vector<std::int64_t> sizes(subject.shape.strata.size(), 3);
    for (std::uint64_t draw = 0; draw < 3; ++draw) {
      std::vector<Symmetric> matrices(subject.shape.function_count());
      const Vector x = draw == 0 ? subject.start : subject.inner_point(subject.scatter(0.1));
      const bool objective_given = subject.assembly.curvature().select(x, {draw, sizes}, matrices);
      const Symmetric& first = matrices[0];
      if (!objective_given && (first.scalar != 0 || first.diagonal != nullptr || first.rank != 0 ||
                               first.add_product != nullptr)) {
        throw Fault(
            "objective: matrices[0] is set, but `select` returned false; constraint i's Σ belongs "
            "in matrices[i + 1]");
      }
      for (Index function = 0; function < std::ssize(matrices); ++function) {
        require_sound_matrix(subject, matrices[function], subject.function_name(function));
      }
    }
  });
}

}  // namespace pmqs::host::check
