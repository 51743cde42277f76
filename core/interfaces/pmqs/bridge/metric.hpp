#pragma once

#include "pmqs/bridge/state.hpp"
#include "pmqs/metric.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view metric_name = "metric/1";

inline Observation from_c(const pmqs_observation& sent) {
  const Index functions = 1 + sent.multipliers.size;
  return {.iteration = sent.iteration,
          .x = from_c(sent.x),
          .multipliers = from_c(sent.multipliers),
          .values = {sent.values, functions},
          .gradients = {sent.gradients, sent.x.size, functions}};
}

inline pmqs_object expose(Metric& metric) {
  static constexpr pmqs_metric_1 table{
      .columns =
          [](void* self, const pmqs_sink* names, const pmqs_sink* error) {
            return guarded(error, [&] { write_each(names, as<Metric>(self).columns()); });
          },
      .measure =
          [](void* self, const pmqs_observation* observation, pmqs_buffer cells,
             const pmqs_sink* error) {
            return guarded(error,
                           [&] { as<Metric>(self).measure(from_c(*observation), from_c(cells)); });
          }};
  return role_with<table, metric_name>(metric);
}

class MetricView final : public Metric {
 public:
  explicit MetricView(pmqs_object object) : remote_(object, metric_name) {}

  [[nodiscard]] std::vector<std::string> columns() const override {
    return remote_.fetch_list(&pmqs_metric_1::columns);
  }
  void measure(const Observation& observation, VectorOut cells) override {
    const pmqs_observation sent{.iteration = observation.iteration,
                                .x = input(observation.x),
                                .multipliers = input(observation.multipliers),
                                .values = observation.values.data(),
                                .gradients = observation.gradients.data()};
    remote_(&pmqs_metric_1::measure, &sent, output(cells));
  }

 private:
  Remote<pmqs_metric_1> remote_;
};

}  // namespace pmqs::bridge
