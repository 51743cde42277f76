#include <numbers>

#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

class Simplex final : public Projector {
 public:
  explicit Simplex(const Options& options) : total_(options["total"].number()) {}

  void project(VectorOut point) override { project_onto_simplex(point, total_); }

  [[nodiscard]] double diameter() const override { return std::numbers::sqrt2 * total_; }

  void differentiate(VectorIn /*point*/, VectorIn projected, VectorOut direction) override {
    differentiate_on_face(projected, direction);
  }

 private:
  double total_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Simplex)
