#include "pmqs/export.hpp"
#include "pmqs/simplex.hpp"

namespace pmqs {
namespace {

class L1Ball final : public Projector {
 public:
  explicit L1Ball(const Options& options) : radius_(options["radius"].number()) {}

  void project(VectorOut point) override {
    if (point.lpNorm<1>() > radius_) {
      sizes_ = point.cwiseAbs();
      project_onto_simplex(sizes_, radius_);
      point = point.array().sign() * sizes_.array();
    }
  }

  [[nodiscard]] double diameter() const override { return 2 * radius_; }

  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    if (point.lpNorm<1>() > radius_) {
      differentiate_on_face(projected, direction);
    }
  }

 private:
  double radius_;
  Vector sizes_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::L1Ball)
