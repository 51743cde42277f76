#include <array>
#include <numbers>
#include <numeric>
#include <optional>
#include <vector>

#include "bounded_sum.hpp"
#include "pmqs/bounds.hpp"
#include "pmqs/export.hpp"
#include "pmqs/simplex.hpp"

namespace pmqs {
namespace {

class Simplex final : public Projector {
 public:
  Simplex(const Options& options, Host& host)
      : total_(options["total"].number()),
        lower_(read_bounds(options, "lower", host.settings().dimension, "variables", 0)),
        upper_(read_bounds(options, "upper", lower_.size(), "variables", infinity)),
        columns_(lower_.size()) {
    std::iota(columns_.begin(), columns_.end(), 0);
    if (!options.has("lower") && !options.has("upper")) {
      return;
    }
    const double rounding = 1e-9 * total_;
    if ((lower_.array() > upper_.array()).any() || lower_.sum() > total_ + rounding ||
        upper_.sum() < total_ - rounding) {
      options.refuse(R"(no x between "lower" and "upper" sums to "total"; widen the bounds)");
    }
    bounded_.emplace(lower_, upper_, total_);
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

  [[nodiscard]] Polyhedron polyhedron() const override {
    return {lower_.size(), lower_.data(),  upper_.data(),   1,           &total_,
            &total_,       starts_.data(), columns_.data(), ones_.data()};
  }

 private:
  double total_;
  Vector lower_;
  Vector upper_;
  std::vector<std::int32_t> columns_;
  std::array<std::int32_t, 2> starts_{0, static_cast<std::int32_t>(lower_.size())};
  Vector ones_ = Vector::Ones(lower_.size());
  std::optional<BoundedSum> bounded_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Simplex)
