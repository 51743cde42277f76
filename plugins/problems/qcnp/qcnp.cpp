#include <cmath>
#include <sstream>

#include "constraint_sums.hpp"
#include "instance.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

/// F = log(1 + ½‖H x − c‖²);  G_i = a_iᵀz + ½ zᵀQ_i z, with z = x − x̄.
class Qcnp final : public Oracle, public Hessians {
 public:
  explicit Qcnp(const Options& options)
      : instance_(options.has("instance") ? qcnp::read_instance(options["instance"].text())
                                          : qcnp::generate_instance(options)),
        constraints_(instance_) {}

  [[nodiscard]] Shape shape() const override {
    Shape shape{.dimension = instance_.boundary_point.size(),
                .strata = {Stratum::finite("samples", std::ssize(instance_.samples))},
                .bounds = qcnp::bounds(instance_)};
    for (const double modulus : qcnp::constraint_moduli(instance_)) {
      shape.constraints.push_back(
          {std::string("g").append(std::to_string(shape.constraints.size() + 1)), modulus});
    }
    std::ostringstream box;
    box.imbue(std::locale::classic());
    box.precision(17);
    box << R"({"plugin": "box", "radius": )" << instance_.radius << "}";
    shape.projector = box.str();
    return shape;
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    for (const std::uint64_t index : samples) {
      const qcnp::Sample& sample = instance_.samples[index];
      const Vector& residual = residual_at(sample, x);
      const double half_square = residual.squaredNorm() / 2;
      sum.values[0] += weight * std::log1p(half_square);
      for (Index k = 0; k < residual.size(); ++k) {
        sum.gradients.col(0) += (weight * residual[k] / (1 + half_square)) * sample.design.col(k);
      }
    }
    constraints_.add(x, samples, weight, sum);
  }

  /// ∇²F = HᵀH/u − ∇F ∇Fᵀ, with u = 1 + ½‖H x − c‖².
  void add_sample_hessians(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                           HessianSink& sum) const override {
    thread_local Vector gradient;
    for (const std::uint64_t index : samples) {
      const qcnp::Sample& sample = instance_.samples[index];
      const Vector& residual = residual_at(sample, x);
      const double inside = 1 + residual.squaredNorm() / 2;
      gradient.setZero(x.size());
      for (Index k = 0; k < residual.size(); ++k) {
        gradient += (residual[k] / inside) * sample.design.col(k);
        sum.add_outer(0, weight / inside, sample.design.col(k));
      }
      sum.add_outer(0, -weight, gradient);
      for (Index i = 0; i < sample.quadratic.cols(); ++i) {
        sum.add_diagonal(i + 1, weight, sample.quadratic.col(i));
      }
    }
  }

 private:
  /// H x − c, valid until this thread's next call.
  static const Vector& residual_at(const qcnp::Sample& sample, VectorIn x) {
    thread_local Vector residual;
    residual = sample.design.transpose().lazyProduct(x) - sample.target;
    return residual;
  }

  qcnp::Instance instance_;
  qcnp::ConstraintSums constraints_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Qcnp)
