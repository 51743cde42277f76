#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/scorer.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view scorer_name = "scorer/1";

class FeatureRowsView final : public FeatureRows {
 public:
  explicit FeatureRowsView(const pmqs_feature_rows* rows) : rows_(rows) {}

  [[nodiscard]] Index count() const override { return rows_->count; }
  [[nodiscard]] Index features() const override { return rows_->features; }
  void multiply(VectorIn x, VectorOut products) const override {
    call(rows_->multiply, rows_->self, input(x), output(products));
  }
  void copy_row(Index row, VectorOut features) const override {
    call(rows_->copy_row, rows_->self, row, output(features));
  }

 private:
  const pmqs_feature_rows* rows_;
};

inline pmqs_object expose(ModelScorer& scorer) {
  static constexpr pmqs_scorer_1 table{
      .sizes =
          [](void* self, int64_t features, pmqs_scorer_sizes* sizes, const pmqs_sink* error) {
            return guarded(error, [&] {
              *sizes = {as<ModelScorer>(self).weight_count(features),
                        as<ModelScorer>(self).score_count()};
            });
          },
      .score =
          [](void* self, const pmqs_feature_rows* rows, pmqs_vector weights, pmqs_buffer scores,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              Eigen::Map<Matrix> by_column(scores.data, rows->count,
                                           as<ModelScorer>(self).score_count());
              as<ModelScorer>(self).score(FeatureRowsView(rows), from_c(weights), by_column);
            });
          }};
  return object_with<table, scorer_name>(&scorer);
}

}  // namespace pmqs::bridge
