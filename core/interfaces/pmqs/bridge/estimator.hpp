#pragma once

#include "pmqs/bridge/oracle.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view estimator_name = "estimator/1";
inline constexpr std::string_view weighted_estimator_name = "weighted_estimator/1";
inline constexpr std::string_view block_estimator_name = "block_estimator/1";
inline constexpr std::string_view shortcut_estimator_name = "shortcut_estimator/1";
inline constexpr std::string_view sparse_estimator_name = "sparse_estimator/1";
inline constexpr std::string_view hessian_estimator_name = "hessian_estimator/1";

inline pmqs_batch to_c(Batch batch) {
  return {batch.draw, batch.sizes.data(), std::ssize(batch.sizes)};
}

inline std::uint32_t to_c(Shortcuts shortcuts) {
  return (shortcuts.rough ? PMQS_ROUGH : 0) | (shortcuts.keeps_margins ? PMQS_KEEPS_MARGINS : 0);
}

inline Shortcuts shortcuts_of(std::uint32_t flags) {
  return {(flags & PMQS_ROUGH) != 0, (flags & PMQS_KEEPS_MARGINS) != 0};
}

inline Batch from_c(pmqs_batch batch, std::uint32_t shortcuts = 0) {
  return {batch.draw, std::span(batch.sizes, batch.stratum_count), false, shortcuts_of(shortcuts)};
}

inline constexpr pmqs_shortcut_estimator_1 shortcut_estimator_table{
    .offered = [](void* self) { return to_c(as<Estimator>(self).shortcuts()); },
    .estimate =
        [](void* self, pmqs_vector x, pmqs_batch batch, uint32_t shortcuts,
           pmqs_evaluation estimate, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Estimator>(self).estimate(from_c(x), from_c(batch, shortcuts),
                                         from_c(estimate, x.size));
          });
        },
    .estimate_remainders =
        [](void* self, pmqs_vector x, pmqs_vector anchor, pmqs_batch batch, uint32_t shortcuts,
           pmqs_evaluation estimate, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Estimator>(self).estimate_remainders(
                from_c(x), from_c(anchor), from_c(batch, shortcuts), from_c(estimate, x.size));
          });
        }};

inline constexpr pmqs_sparse_estimator_1 sparse_estimator_table{
    .sparsity =
        [](void* self, double* row_entries, double* ridge) {
          const Sparsity found = as<Estimator>(self).sparsity();
          *row_entries = found.row_entries;
          *ridge = found.ridge;
        },
    .support =
        [](void* self, pmqs_batch batch, const int64_t** variables, int64_t* count,
           const pmqs_sink* error) {
          return guarded(error, [&] {
            const auto support = as<Estimator>(self).support(from_c(batch));
            *variables = support.data();
            *count = std::ssize(support);
          });
        },
    .estimate =
        [](void* self, pmqs_vector x, pmqs_evaluation estimate, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Estimator>(self).estimate_on_support(from_c(x), from_c(estimate, x.size));
          });
        }};

inline constexpr pmqs_hessian_estimator_1 hessian_estimator_table{
    .blocks = [](void* self,
                 pmqs_hessian_blocks* blocks) { *blocks = as<Estimator>(self).hessian_blocks(); },
    .estimate =
        [](void* self, pmqs_vector x, pmqs_vector multipliers, pmqs_batch batch, uint32_t shortcuts,
           pmqs_row_choice choice, pmqs_buffer blocks, double* ridge, const pmqs_sink* error) {
          return guarded(error, [&] {
            auto& estimator = as<Estimator>(self);
            const HessianBlocks form = estimator.hessian_blocks();
            *ridge =
                estimator.estimate_hessian(from_c(x), from_c(multipliers), from_c(batch, shortcuts),
                                           choice, from_c(blocks, form.count * form.size));
          });
        }};

inline pmqs_object expose(Estimator& estimator) {
  static constexpr pmqs_estimator_1 table{
      .shape =
          [](void* self, const pmqs_shape_sink* sink, const pmqs_sink* error) {
            return guarded(error, [&] { send_shape(as<Estimator>(self).shape(), sink); });
          },
      .estimate =
          [](void* self, pmqs_vector x, pmqs_batch batch, pmqs_evaluation estimate,
             const pmqs_sink* error) {
            return shortcut_estimator_table.estimate(self, x, batch, 0, estimate, error);
          },
      .estimate_remainders =
          [](void* self, pmqs_vector x, pmqs_vector anchor, pmqs_batch batch,
             pmqs_evaluation estimate, const pmqs_sink* error) {
            return shortcut_estimator_table.estimate_remainders(self, x, anchor, batch, 0, estimate,
                                                                error);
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
            if (name == shortcut_estimator_name) {
              return &shortcut_estimator_table;
            }
            if (name == sparse_estimator_name) {
              return &sparse_estimator_table;
            }
            if (name == hessian_estimator_name) {
              return &hessian_estimator_table;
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
        weighted_(table_or_null<pmqs_weighted_estimator_1>(object, weighted_estimator_name)),
        shortcuts_(table_or_null<pmqs_shortcut_estimator_1>(object, shortcut_estimator_name)),
        sparse_(table_or_null<pmqs_sparse_estimator_1>(object, sparse_estimator_name)),
        hessians_(table_or_null<pmqs_hessian_estimator_1>(object, hessian_estimator_name)),
        shape_(receive_shape(object, remote_)) {}

  [[nodiscard]] const Shape& shape() const override { return shape_; }
  void estimate(VectorIn x, Batch batch, Evaluation estimate) override {
    if (shortcuts_ != nullptr) {
      return call(shortcuts_->estimate, remote_.self, input(x), to_c(batch), to_c(batch.shortcuts),
                  to_c(estimate));
    }
    remote_(&pmqs_estimator_1::estimate, input(x), to_c(batch), to_c(estimate));
  }
  void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch, Evaluation estimate) override {
    if (shortcuts_ != nullptr) {
      return call(shortcuts_->estimate_remainders, remote_.self, input(x), input(anchor),
                  to_c(batch), to_c(batch.shortcuts), to_c(estimate));
    }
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
  [[nodiscard]] HessianBlocks hessian_blocks() const override {
    HessianBlocks found{};
    if (hessians_ != nullptr) {
      hessians_->blocks(remote_.self, &found);
    }
    return found;
  }
  double estimate_hessian(VectorIn x, VectorIn multipliers, Batch batch, RowChoice choice,
                          Eigen::Map<Matrix> blocks) override {
    return Remote<pmqs_hessian_estimator_1>(object_, hessian_estimator_name)
        .fetch<double>(&pmqs_hessian_estimator_1::estimate, input(x), input(multipliers),
                       to_c(batch), to_c(batch.shortcuts), choice, entries_of(blocks));
  }
  [[nodiscard]] Shortcuts shortcuts() const override {
    return shortcuts_of(shortcuts_ != nullptr ? shortcuts_->offered(remote_.self) : 0);
  }
  [[nodiscard]] Sparsity sparsity() const override {
    Sparsity found;
    if (sparse_ != nullptr) {
      sparse_->sparsity(remote_.self, &found.row_entries, &found.ridge);
    }
    return found;
  }
  std::span<const std::int64_t> support(Batch batch) override {
    if (sparse_ == nullptr) {
      return Estimator::support(batch);
    }
    const std::int64_t* variables = nullptr;
    std::int64_t count = 0;
    call(sparse_->support, remote_.self, to_c(batch), &variables, &count);
    return {variables, static_cast<std::size_t>(count)};
  }
  void estimate_on_support(VectorIn x, Evaluation estimate) override {
    if (sparse_ == nullptr) {
      return Estimator::estimate_on_support(x, estimate);
    }
    call(sparse_->estimate, remote_.self, input(x), to_c(estimate));
  }
  [[nodiscard]] std::int64_t evaluations() const override {
    return remote_.table->evaluations(remote_.self);
  }

 private:
  pmqs_object object_;
  Remote<pmqs_estimator_1> remote_;
  const pmqs_weighted_estimator_1* weighted_;
  const pmqs_shortcut_estimator_1* shortcuts_;
  const pmqs_sparse_estimator_1* sparse_;
  const pmqs_hessian_estimator_1* hessians_;
  Shape shape_;
};

}  // namespace pmqs::bridge
