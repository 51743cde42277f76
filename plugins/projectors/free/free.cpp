#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Free final : public Projector {
 public:
  void project(VectorOut /*point*/) override {}
  [[nodiscard]] double diameter() const override { return infinity; }
  void differentiate(VectorIn /*point*/, VectorIn /*projected*/, VectorOut /*direction*/) override {
  }
  [[nodiscard]] Polyhedron polyhedron() const override { return polyhedron_of_box(lower_, upper_); }

 private:
  // The variables after those of a polyhedron are free too.
  Vector lower_ = Vector::Constant(1, -infinity);
  Vector upper_ = Vector::Constant(1, infinity);
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Free)
