#include <string>

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

Vector read_bound(const Options& options, const char* key, Index dimension, double absent) {
  Vector bound = Vector::Constant(dimension, absent);
  if (!options.has(key)) {
    return bound;
  }
  if (!options[key].is_list()) {
    return bound.setConstant(options[key].number());
  }
  const auto items = options[key].items();
  if (std::ssize(items) != dimension) {
    options[key].refuse("has " + std::to_string(items.size()) +
                        " entries; give one for each of the " + std::to_string(dimension) +
                        " variables, or a single number");
  }
  for (Index j = 0; j < dimension; ++j) {
    bound[j] = items[j].is_number() ? items[j].number() : absent;
  }
  return bound;
}

class Box final : public Projector {
 public:
  Box(const Options& options, Host& host) {
    if (options.has("radius") == (options.has("lower") || options.has("upper"))) {
      options.refuse(R"(give either "radius", or "lower" and/or "upper")");
    }
    const Index dimension = host.settings().dimension;
    const double radius = options.has("radius") ? options["radius"].number() : infinity;
    lower_ = read_bound(options, "lower", dimension, -radius);
    upper_ = read_bound(options, "upper", dimension, radius);
    if (Index worst = 0; (upper_ - lower_).minCoeff(&worst) < 0) {
      options["lower"].refuse(R"(is above "upper" for variable )" + std::to_string(worst + 1) +
                              "; the box would be empty");
    }
  }

  void project(VectorOut point) override { point = point.cwiseMax(lower_).cwiseMin(upper_); }

  [[nodiscard]] double diameter() const override { return (upper_ - lower_).norm(); }

  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    direction = (point.array() == projected.array()).select(direction, 0);
  }

 private:
  Vector lower_;
  Vector upper_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Box)
