#pragma once

#include "pmqs/bridge/estimator.hpp"
#include "pmqs/curvature.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view curvature_name = "curvature/1";

inline pmqs_object expose(Curvature& curvature) {
  static constexpr pmqs_curvature_1 table{
      .select = [](void* self, pmqs_vector x, pmqs_batch batch, pmqs_symmetric* matrices,
                   int64_t functions, int32_t* objective_given, const pmqs_sink* error) {
        return guarded(error, [&] {
          const std::span span(matrices, functions);
          *objective_given = as<Curvature>(self).select(from_c(x), from_c(batch), span) ? 1 : 0;
        });
      }};
  return role_with<table, curvature_name>(curvature);
}

class CurvatureView final : public Curvature {
 public:
  explicit CurvatureView(pmqs_object object) : remote_(object, curvature_name) {}

  bool select(VectorIn x, Batch batch, std::span<Symmetric> matrices) override {
    std::ranges::fill(matrices, Symmetric{});
    return remote_.fetch<std::int32_t>(&pmqs_curvature_1::select, input(x), to_c(batch),
                                       matrices.data(), std::ssize(matrices)) != 0;
  }

 private:
  Remote<pmqs_curvature_1> remote_;
};

}  // namespace pmqs::bridge
