#pragma once

#include "pmqs/bridge/figures.hpp"
#include "pmqs/bridge/shape.hpp"
#include "pmqs/bridge/state.hpp"
#include "pmqs/bridge/steering.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view oracle_name = "oracle/1";
inline constexpr std::string_view hessians_name = "hessians/1";
inline constexpr std::string_view remainders_name = "remainders/1";
inline constexpr std::string_view margin_model_name = "margin_model/1";
inline constexpr std::string_view row_curvatures_name = "row_curvatures/1";
inline constexpr std::string_view weighted_name = "weighted/1";

inline pmqs_evaluation to_c(Evaluation& evaluation) {
  return {evaluation.values.size(), evaluation.values.data(), evaluation.gradients.data()};
}

inline Evaluation from_c(pmqs_evaluation sent, Index dimension) {
  return {{sent.values, sent.functions}, {sent.gradients, dimension, sent.functions}};
}

inline pmqs_weighting to_c(const Weighting& weighting) {
  return {weighting.weights.cols(), weighting.weights.data(), weighting.training_key};
}

inline Weighting from_c(pmqs_weighting sent, Index functions) {
  return Weighting(MatrixView(sent.weights, functions, sent.sums), sent.training_key);
}

inline Evaluation from_c(pmqs_evaluation sent, Index dimension, Index sums) {
  return {{sent.values, sent.functions}, {sent.gradients, dimension, sums}};
}

inline pmqs_hessian_sink expose(HessianSink& sink) {
  return {
      .self = &sink,
      .add_identity =
          [](void* self, int64_t function, double weight, const pmqs_sink* error) {
            return guarded(error, [&] { as<HessianSink>(self).add_identity(function, weight); });
          },
      .add_diagonal =
          [](void* self, int64_t function, double weight, pmqs_vector diagonal,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              as<HessianSink>(self).add_diagonal(function, weight, from_c(diagonal));
            });
          },
      .add_outer =
          [](void* self, int64_t function, double weight, pmqs_vector factor,
             const pmqs_sink* error) {
            return guarded(
                error, [&] { as<HessianSink>(self).add_outer(function, weight, from_c(factor)); });
          }};
}

class HessianSinkView final : public HessianSink {
 public:
  explicit HessianSinkView(const pmqs_hessian_sink* sink) : sink_(sink) {}

  void add_identity(Index function, double weight) override {
    call(sink_->add_identity, sink_->self, function, weight);
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    call(sink_->add_diagonal, sink_->self, function, weight, input(diagonal));
  }
  void add_outer(Index function, double weight, VectorIn factor) override {
    call(sink_->add_outer, sink_->self, function, weight, input(factor));
  }

 private:
  const pmqs_hessian_sink* sink_;
};

inline constexpr pmqs_hessians_1 hessians_table{
    .add = [](void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples, double weight,
              const pmqs_hessian_sink* sum, const pmqs_sink* error) {
      return guarded(error, [&] {
        const auto& hessians = *base_of<Hessians>(self);
        HessianSinkView sink(sum);
        if (stratum == PMQS_DETERMINISTIC) {
          hessians.add_deterministic_hessians(from_c(x), sink);
        } else {
          hessians.add_sample_hessians(from_c(x), stratum, from_c(samples), weight, sink);
        }
      });
    }};

inline constexpr pmqs_remainders_1 remainders_table{
    .add = [](void* self, pmqs_vector x, pmqs_vector anchor, int64_t stratum, pmqs_samples samples,
              double weight, pmqs_evaluation sum, const pmqs_sink* error) {
      return guarded(error, [&] {
        const auto& remainders = *base_of<Remainders>(self);
        if (stratum == PMQS_DETERMINISTIC) {
          remainders.add_deterministic_remainders(from_c(x), from_c(anchor), from_c(sum, x.size));
        } else {
          remainders.add_sample_remainders(from_c(x), from_c(anchor), stratum, from_c(samples),
                                           weight, from_c(sum, x.size));
        }
      });
    }};

inline constexpr pmqs_margin_model_1 margin_model_table{
    .ridge_weight = [](void* self, double* weight, const pmqs_sink* error) {
      return guarded(error, [&] { *weight = base_of<MarginModel>(self)->ridge_weight(); });
    }};

inline constexpr pmqs_row_curvatures_1 row_curvatures_table{
    .form =
        [](void* self, int64_t* margins, double* ridge, const pmqs_sink* error) {
          return guarded(error, [&] {
            const RowCurvatures::Form form = base_of<RowCurvatures>(self)->curvature_form();
            *margins = form.margins;
            *ridge = form.ridge;
          });
        },
    .find =
        [](void* self, pmqs_vector x, pmqs_vector multipliers, int64_t stratum,
           pmqs_samples samples, double weight, pmqs_buffer curvatures, const pmqs_sink* error) {
          return guarded(error, [&] {
            const Samples rows = from_c(samples);
            base_of<RowCurvatures>(self)->find_curvatures(
                from_c(x), from_c(multipliers), stratum, rows, weight,
                from_c(curvatures, curvatures.size / std::max<Index>(std::ssize(rows), 1)));
          });
        }};

inline constexpr pmqs_weighted_1 weighted_table{
    .add =
        [](void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples, double weight,
           pmqs_weighting sent, pmqs_evaluation buffers, const pmqs_sink* error) {
          return guarded(error, [&] {
            const auto& weighted = *base_of<WeightedGradients>(self);
            const Weighting weighting = from_c(sent, buffers.functions);
            const Evaluation sum = from_c(buffers, x.size, sent.sums);
            if (stratum == PMQS_DETERMINISTIC) {
              weighted.add_weighted_deterministic(from_c(x), weighting, sum);
            } else {
              weighted.add_weighted_samples(from_c(x), stratum, from_c(samples), weight, weighting,
                                            sum);
            }
          });
        },
    .has_training_mode =
        [](void* self, int32_t* found, const pmqs_sink* error) {
          return guarded(error, [&] {
            *found = base_of<WeightedGradients>(self)->has_training_mode() ? 1 : 0;
          });
        }};

/// The table of another base of the Oracle behind `self`, if it has that base.
inline const void* optional_table(void* self, std::string_view name) {
  if (name == hessians_name && base_of<Hessians>(self) != nullptr) {
    return &hessians_table;
  }
  if (name == remainders_name && base_of<Remainders>(self) != nullptr) {
    return &remainders_table;
  }
  if (name == margin_model_name && base_of<MarginModel>(self) != nullptr) {
    return &margin_model_table;
  }
  if (name == row_curvatures_name && base_of<RowCurvatures>(self) != nullptr) {
    return &row_curvatures_table;
  }
  if (name == weighted_name && base_of<WeightedGradients>(self) != nullptr) {
    return &weighted_table;
  }
  if (name == steering_name && base_of<Steering>(self) != nullptr) {
    return &steering_table;
  }
  if (name == incumbent_name && base_of<Incumbent>(self) != nullptr) {
    return &incumbent_table;
  }
  if (name == model_name && base_of<Model>(self) != nullptr) {
    return &model_table;
  }
  if (name == figures_name && base_of<Figures>(self) != nullptr) {
    return &figures_table;
  }
  return name == call_cost_name ? &call_cost_table<Oracle> : state_table<Oracle>(self, name);
}

inline pmqs_object expose(Oracle& oracle) {
  static constexpr pmqs_oracle_1 oracle_table{
      .shape =
          [](void* self, const pmqs_shape_sink* sink, const pmqs_sink* error) {
            return guarded(error, [&] { send_shape(as<Oracle>(self).shape(), sink); });
          },
      .add =
          [](void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples, double weight,
             pmqs_evaluation sum, const pmqs_sink* error) {
            return guarded(error, [&] {
              if (stratum == PMQS_DETERMINISTIC) {
                as<Oracle>(self).add_deterministic(from_c(x), from_c(sum, x.size));
              } else {
                as<Oracle>(self).add_samples(from_c(x), stratum, from_c(samples), weight,
                                             from_c(sum, x.size));
              }
            });
          },
      .polish =
          [](void* self, pmqs_buffer x, const pmqs_sink* error) {
            return guarded(error, [&] { as<Oracle>(self).polish(from_c(x)); });
          }};
  return {&oracle, [](void* self, const char* name) -> const void* {
            return name == oracle_name ? &oracle_table : optional_table(self, name);
          }};
}

class OracleView final : public Oracle {
 public:
  explicit OracleView(pmqs_object object) : object_(object), remote_(object, oracle_name) {}

  [[nodiscard]] Shape shape() const override { return receive_shape(object_, remote_); }
  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const override {
    remote_(&pmqs_oracle_1::add, input(x), stratum, to_c(samples), weight, to_c(sum));
  }
  void add_deterministic(VectorIn x, Evaluation sum) const override {
    add_samples(x, PMQS_DETERMINISTIC, {}, 1, sum);
  }
  void polish(VectorOut x) const override {
    if (remote_.table->polish != nullptr) {
      remote_(&pmqs_oracle_1::polish, output(x));
    }
  }

 private:
  pmqs_object object_;
  Remote<pmqs_oracle_1> remote_;
};

class HessiansView final : public Hessians {
 public:
  explicit HessiansView(pmqs_object object) : remote_(object, hessians_name) {}

  void add_sample_hessians(VectorIn x, Index stratum, Samples samples, double weight,
                           HessianSink& sum) const override {
    const pmqs_hessian_sink sink = expose(sum);
    remote_(&pmqs_hessians_1::add, input(x), stratum, to_c(samples), weight, &sink);
  }
  void add_deterministic_hessians(VectorIn x, HessianSink& sum) const override {
    add_sample_hessians(x, PMQS_DETERMINISTIC, {}, 1, sum);
  }

 private:
  Remote<pmqs_hessians_1> remote_;
};

class RemaindersView final : public Remainders {
 public:
  explicit RemaindersView(pmqs_object object) : remote_(object, remainders_name) {}

  void add_sample_remainders(VectorIn x, VectorIn anchor, Index stratum, Samples samples,
                             double weight, Evaluation sum) const override {
    remote_(&pmqs_remainders_1::add, input(x), input(anchor), stratum, to_c(samples), weight,
            to_c(sum));
  }
  void add_deterministic_remainders(VectorIn x, VectorIn anchor, Evaluation sum) const override {
    add_sample_remainders(x, anchor, PMQS_DETERMINISTIC, {}, 1, sum);
  }

 private:
  Remote<pmqs_remainders_1> remote_;
};

class RowCurvaturesView final : public RowCurvatures {
 public:
  explicit RowCurvaturesView(pmqs_object object) : remote_(object, row_curvatures_name) {}

  [[nodiscard]] Form curvature_form() const override {
    Form form{};
    remote_(&pmqs_row_curvatures_1::form, &form.margins, &form.ridge);
    return form;
  }
  void find_curvatures(VectorIn x, VectorIn multipliers, Index stratum, Samples rows, double weight,
                       Eigen::Map<Matrix> curvatures) const override {
    remote_(&pmqs_row_curvatures_1::find, input(x), input(multipliers), stratum, to_c(rows), weight,
            entries_of(curvatures));
  }

 private:
  Remote<pmqs_row_curvatures_1> remote_;
};

class WeightedGradientsView final : public WeightedGradients {
 public:
  explicit WeightedGradientsView(pmqs_object object) : remote_(object, weighted_name) {}

  void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    remote_(&pmqs_weighted_1::add, input(x), stratum, to_c(samples), weight, to_c(weighting),
            to_c(sum));
  }
  void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                  Evaluation sum) const override {
    add_weighted_samples(x, PMQS_DETERMINISTIC, {}, 1, weighting, sum);
  }
  [[nodiscard]] bool has_training_mode() const override {
    return remote_.fetch<std::int32_t>(&pmqs_weighted_1::has_training_mode) != 0;
  }

 private:
  Remote<pmqs_weighted_1> remote_;
};

}  // namespace pmqs::bridge
