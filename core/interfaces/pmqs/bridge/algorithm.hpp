#pragma once

#include "pmqs/algorithm.hpp"
#include "pmqs/bridge/state.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view algorithm_name = "algorithm/1";
inline constexpr std::string_view claim_name = "claim/1";

inline constexpr pmqs_claim_1 claim_table{.claim = [](void* self, pmqs_claim* sent,
                                                      const pmqs_sink* error) {
  return guarded(error, [&] {
    const auto [has_converged_answer, gap, allowed_gap, tolerances] = as<Algorithm>(self).claim();
    *sent = {has_converged_answer ? 1 : 0,
             gap,
             allowed_gap,
             tolerances.stationarity,
             tolerances.complementarity,
             sent->constraint_tolerances};
    if (tolerances.constraints.size() == sent->constraint_tolerances.size) {
      from_c(sent->constraint_tolerances) = tolerances.constraints;
    }
  });
}};

inline pmqs_object expose(Algorithm& algorithm) {
  static constexpr pmqs_algorithm_1 table{
      .plan =
          [](void* self, pmqs_plan* sent, const pmqs_sink* error) {
            return guarded(error, [&] {
              const Plan plan = as<Algorithm>(self).plan();
              *sent = {plan.iterations, plan.tolerance};
            });
          },
      .step =
          [](void* self, int32_t* verdict, const pmqs_sink* error) {
            return guarded(error,
                           [&] { *verdict = static_cast<int32_t>(as<Algorithm>(self).step()); });
          },
      .current =
          [](void* self, pmqs_buffer x, pmqs_buffer multipliers, const pmqs_sink* error) {
            return guarded(error,
                           [&] { as<Algorithm>(self).current(from_c(x), from_c(multipliers)); });
          },
      .answer =
          [](void* self, pmqs_buffer x, pmqs_buffer multipliers, const pmqs_sink* error) {
            return guarded(error,
                           [&] { as<Algorithm>(self).answer(from_c(x), from_c(multipliers)); });
          },
      .remarks =
          [](void* self, const pmqs_sink* reason, const pmqs_counter_sink* counters,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              const Remarks remarks = as<Algorithm>(self).remarks();
              write(reason, remarks.reason);
              for (const auto& [name, value] : remarks.counters) {
                call(counters->write, counters->self, to_c(name), value);
              }
            });
          },
      .witnesses =
          [](void* self, const pmqs_witness_sink* sink, const pmqs_sink* error) {
            return guarded(error, [&] {
              for (const Witness& witness : as<Algorithm>(self).witnesses()) {
                call(sink->write, sink->self, input(witness.x), input(witness.weights));
              }
            });
          },
      .renew =
          [](void* self, const pmqs_sink* error) {
            return guarded(error, [&] { as<Algorithm>(self).renew(); });
          }};
  return {&algorithm, [](void* self, const char* name) -> const void* {
            if (name == algorithm_name) {
              return &table;
            }
            return name == claim_name ? &claim_table : state_table<Algorithm>(self, name);
          }};
}

class AlgorithmView final : public Algorithm {
 public:
  AlgorithmView(pmqs_object object, Index constraint_count)
      : object_(object), remote_(object, algorithm_name), constraint_count_(constraint_count) {}

  [[nodiscard]] Plan plan() const override {
    const auto plan = remote_.fetch<pmqs_plan>(&pmqs_algorithm_1::plan);
    return {plan.iterations, plan.tolerance};
  }
  Verdict step() override {
    return static_cast<Verdict>(remote_.fetch<std::int32_t>(&pmqs_algorithm_1::step));
  }
  void current(VectorOut x, VectorOut multipliers) const override {
    remote_(&pmqs_algorithm_1::current, output(x), output(multipliers));
  }
  void answer(VectorOut x, VectorOut multipliers) const override {
    remote_(&pmqs_algorithm_1::answer, output(x), output(multipliers));
  }
  [[nodiscard]] Remarks remarks() const override {
    Remarks remarks;
    const pmqs_sink reason = append_to(remarks.reason);
    const pmqs_counter_sink counters{
        &remarks, [](void* self, pmqs_text name, double value, const pmqs_sink* error) {
          return guarded(error,
                         [&] { as<Remarks>(self).counters.emplace_back(from_c(name), value); });
        }};
    remote_(&pmqs_algorithm_1::remarks, &reason, &counters);
    return remarks;
  }
  [[nodiscard]] Claim claim() const override {
    Vector constraints = Vector::Constant(constraint_count_, unknown);
    pmqs_claim sent{0, unknown, unknown, unknown, unknown, output(constraints)};
    if (has_table(object_, claim_name)) {
      Remote<pmqs_claim_1>(object_, claim_name)(&pmqs_claim_1::claim, &sent);
    }
    return {sent.has_converged_answer != 0,
            sent.gap_estimate,
            sent.gap_tolerance,
            {sent.stationarity_tolerance, sent.complementarity_tolerance, std::move(constraints)}};
  }
  [[nodiscard]] std::vector<Witness> witnesses() const override {
    std::vector<Witness> list;
    const pmqs_witness_sink sink{
        &list, [](void* self, pmqs_vector x, pmqs_vector weights, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<std::vector<Witness>>(self).push_back({from_c(x), from_c(weights)});
          });
        }};
    remote_(&pmqs_algorithm_1::witnesses, &sink);
    return list;
  }
  void renew() override {
    if (remote_.table->renew != nullptr) {
      remote_(&pmqs_algorithm_1::renew);
    }
  }

 private:
  pmqs_object object_;
  Remote<pmqs_algorithm_1> remote_;
  Index constraint_count_;
};

}  // namespace pmqs::bridge
