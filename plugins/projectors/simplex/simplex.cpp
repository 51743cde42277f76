#include <numbers>
#include <optional>
#include <vector>

#include "bounded_sum.hpp"
#include "pmqs/export.hpp"
#include "pmqs/simplex.hpp"

namespace pmqs {
namespace {

class Simplex final : public Projector {
 public:
  Simplex(const Options& options, Host& host) : total_(options["total"].number()) {
    if (!options.has("lower") && !options.has("upper")) {
      return;
    }
    const Index dimension = host.settings().dimension;
    const auto bound = [&](const char* key, double absent) -> Vector {
      return VectorView(
          (options.has(key) ? options[key].numbers(dimension) : std::vector(dimension, absent))
              .data(),
          dimension);
    };
    const Vector lower = bound("lower", 0);
    const Vector upper = bound("upper", infinity);
    const double rounding = 1e-9 * total_;
    if ((lower.array() > upper.array()).any() || lower.sum() > total_ + rounding ||
        upper.sum() < total_ - rounding) {
      options.refuse(R"(no x between "lower" and "upper" sums to "total"; widen the bounds)");
    }
    bounded_.emplace(lower, upper, total_);
  }

  void project(VectorOut point) override {
    if (bounded_) {
      bounded_->project(point);
    } else {
      project_onto_simplex(point, total_);
    }
  }

  [[nodiscard]] double diameter() const override {
    return bounded_ ? bounded_->diameter() : std::numbers::sqrt2 * total_;
  }

  void differentiate(VectorIn /*point*/, VectorIn projected, VectorOut direction) override {
    if (bounded_) {
      bounded_->differentiate(projected, direction);
    } else {
      differentiate_on_face(projected, direction);
    }
  }

 private:
  double total_;
  std::optional<BoundedSum> bounded_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Simplex)
