#pragma once

#include "pmqs/bridge/oracle.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view estimator_name = "estimator/1";
inline constexpr std::string_view weighted_estimator_name = "weighted_estimator/1";
inline constexpr std::string_view block_estimator_name = "block_estimator/1";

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
  static constexpr pmqs_weighted_estimator_1 weighted{
      .estimate = [](void* self, pmqs_vector x, pmqs_batch sent, int32_t shuffled,
                     pmqs_weighting weighting, pmqs_evaluation estimate, const pmqs_sink* error) {
        return guarded(error, [&] {
          Batch batch = from_c(sent);
          batch.shuffled = shuffled != 0;
          as<Estimator>(self).estimate_weighted(from_c(x), batch,
                                                from_c(weighting, estimate.functions),
                                                from_c(estimate, x.size, weighting.sums));
        });
      }};
  static constexpr pmqs_block_estimator_1 by_blocks{
      .estimate = [](void* self, pmqs_vector x, pmqs_evaluation blocks, const pmqs_sink* error) {
        return guarded(
            error, [&] { as<Estimator>(self).estimate_blocks(from_c(x), from_c(blocks, x.size)); });
      }};
  return {&estimator, [](void*, const char* name) -> const void* {
            if (name == block_estimator_name) {
              return &by_blocks;
            }
            if (name == call_cost_name) {
              return &call_cost_table<Estimator>;
            }
            if (name == weighted_estimator_name) {
              return &weighted;
            }
            return name == estimator_name ? &table : nullptr;
          }};
}

class EstimatorView final : public Estimator {
 public:
  explicit EstimatorView(pmqs_object object)
      : object_(object),
        remote_(object, estimator_name),
        weighted_(static_cast<const pmqs_weighted_estimator_1*>(
            object.table(object.self, std::string(weighted_estimator_name).c_str()))),
        shape_(receive_shape(object, remote_)) {}

  [[nodiscard]] const Shape& shape() const override { return shape_; }
  void estimate(VectorIn x, Batch batch, Evaluation estimate) override {
    remote_(&pmqs_estimator_1::estimate, input(x), to_c(batch), to_c(estimate));
  }
  void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch, Evaluation estimate) override {
    remote_(&pmqs_estimator_1::estimate_remainders, input(x), input(anchor), to_c(batch),
            to_c(estimate));
  }
  void estimate_weighted(VectorIn x, Batch batch, const Weighting& weighting,
                         Evaluation sums) override {
    if (weighted_ == nullptr) {
      Estimator::estimate_weighted(x, batch, weighting, sums);
      return;
    }
    call(weighted_->estimate, remote_.self, input(x), to_c(batch), batch.shuffled ? 1 : 0,
         to_c(weighting), to_c(sums));
  }
  void estimate_blocks(VectorIn x, Evaluation blocks) override {
    Remote<pmqs_block_estimator_1>(object_, block_estimator_name)(&pmqs_block_estimator_1::estimate,
                                                                  input(x), to_c(blocks));
  }
  void add_hessians(VectorIn x, Batch batch, HessianSink& sum) override {
    const pmqs_hessian_sink sink = expose(sum);
    remote_(&pmqs_estimator_1::add_hessians, input(x), to_c(batch), &sink);
  }
  [[nodiscard]] std::int64_t evaluations() const override {
    return remote_.table->evaluations(remote_.self);
  }

 private:
  pmqs_object object_;
  Remote<pmqs_estimator_1> remote_;
  const pmqs_weighted_estimator_1* weighted_;  ///< null in an older host
  Shape shape_;
};

}  // namespace pmqs::bridge
