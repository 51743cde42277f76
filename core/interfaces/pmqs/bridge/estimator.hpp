#pragma once

#include "pmqs/bridge/oracle.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view estimator_name = "estimator/1";

inline pmqs_batch to_c(Batch batch) {
  return {batch.draw, batch.sizes.data(), std::ssize(batch.sizes)};
}

inline Batch from_c(pmqs_batch batch) {
  return {batch.draw, std::span(batch.sizes, batch.stratum_count)};
}

inline pmqs_object expose(Estimator& estimator) {
  static constexpr pmqs_estimator_1 table{
      .shape =
          [](void* self, const pmqs_shape_sink* sink, const pmqs_sink* error) {
            return guarded(error, [&] { send_shape(as<Estimator>(self).shape(), sink); });
          },
      .estimate =
          [](void* self, pmqs_vector x, pmqs_batch batch, pmqs_evaluation estimate,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Estimator>(self).estimate(from_c(x), from_c(batch), from_c(estimate, x.size));
            });
          },
      .estimate_remainders =
          [](void* self, pmqs_vector x, pmqs_vector anchor, pmqs_batch batch,
             pmqs_evaluation estimate, const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Estimator>(self).estimate_remainders(from_c(x), from_c(anchor), from_c(batch),
                                                      from_c(estimate, x.size));
            });
          },
      .add_hessians =
          [](void* self, pmqs_vector x, pmqs_batch batch, const pmqs_hessian_sink* sum,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              HessianSinkView sink(sum);
              as<Estimator>(self).add_hessians(from_c(x), from_c(batch), sink);
            });
          },
      .evaluations = [](void* self) { return as<Estimator>(self).evaluations(); }};
  return object_with<table, estimator_name>(&estimator);
}

class EstimatorView final : public Estimator {
 public:
  explicit EstimatorView(pmqs_object object)
      : remote_(object, estimator_name), shape_(receive_shape(remote_)) {}

  [[nodiscard]] const Shape& shape() const override { return shape_; }
  void estimate(VectorIn x, Batch batch, Evaluation estimate) override {
    remote_(&pmqs_estimator_1::estimate, input(x), to_c(batch), to_c(estimate));
  }
  void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch, Evaluation estimate) override {
    remote_(&pmqs_estimator_1::estimate_remainders, input(x), input(anchor), to_c(batch),
            to_c(estimate));
  }
  void add_hessians(VectorIn x, Batch batch, HessianSink& sum) override {
    const pmqs_hessian_sink sink = expose(sum);
    remote_(&pmqs_estimator_1::add_hessians, input(x), to_c(batch), &sink);
  }
  [[nodiscard]] std::int64_t evaluations() const override {
    return remote_.table->evaluations(remote_.self);
  }

 private:
  Remote<pmqs_estimator_1> remote_;
  Shape shape_;
};

}  // namespace pmqs::bridge
