#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/shape.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view call_cost_name = "call_cost/1";

/// For an Oracle or an Estimator. The C form of a shape was released without this member.
template <class Role>
inline constexpr pmqs_call_cost_1 call_cost_table{
    .samples = [](void* self, double* samples, const pmqs_sink* error) {
      return guarded(error, [&] { *samples = as<Role>(self).shape().call_cost; });
    }};

inline void send_shape(const Shape& shape, const pmqs_shape_sink* sink) {
  if (!shape.names.empty() && std::ssize(shape.names) != shape.dimension) {
    throw InputError("the problem names " + std::to_string(shape.names.size()) +
                     " variables but its dimension is " + std::to_string(shape.dimension));
  }
  std::vector<pmqs_text> names(shape.names.size());
  std::ranges::transform(shape.names, names.begin(), [](const auto& name) { return to_c(name); });
  std::vector<pmqs_constraint> constraints(shape.constraints.size());
  std::ranges::transform(shape.constraints, constraints.begin(), [](const Constraint& each) {
    return pmqs_constraint{to_c(each.name), each.equality ? 1 : 0, each.modulus};
  });
  std::vector<pmqs_stratum> strata(shape.strata.size());
  std::ranges::transform(shape.strata, strata.begin(), [](const Stratum& each) {
    return pmqs_stratum{to_c(each.name), each.size, each.row_set};
  });
  const auto& [modulus, norm, gradient, radius] = shape.bounds;
  const pmqs_shape sent{.dimension = shape.dimension,
                        .names = names.empty() ? nullptr : names.data(),
                        .constraints = constraints.data(),
                        .constraint_count = std::ssize(constraints),
                        .strata = strata.data(),
                        .stratum_count = std::ssize(strata),
                        .bounds = {modulus, norm, gradient, radius},
                        .start = {shape.start.data(), std::ssize(shape.start)},
                        .projector = to_c(shape.projector)};
  call(sink->write, sink->self, &sent);
}

inline Shape from_c(const pmqs_shape& sent) {
  const auto& [modulus, norm, gradient, radius] = sent.bounds;
  Shape shape{.dimension = sent.dimension,
              .bounds = {modulus, norm, gradient, radius},
              .start = std::vector(sent.start.data, sent.start.data + sent.start.size),
              .projector = std::string(from_c(sent.projector))};
  for (Index j = 0; sent.names != nullptr && j < sent.dimension; ++j) {
    shape.names.emplace_back(from_c(sent.names[j]));
  }
  for (const pmqs_constraint& each : std::span(sent.constraints, sent.constraint_count)) {
    shape.constraints.push_back({std::string(from_c(each.name)), each.modulus, each.equality != 0});
  }
  for (const pmqs_stratum& each : std::span(sent.strata, sent.stratum_count)) {
    shape.strata.push_back({std::string(from_c(each.name)), each.size, each.row_set});
  }
  return shape;
}

template <class Table>
Shape receive_shape(pmqs_object object, const Remote<Table>& remote) {
  Shape shape;
  const pmqs_shape_sink sink{&shape,
                             [](void* self, const pmqs_shape* sent, const pmqs_sink* error) {
                               return guarded(error, [&] { as<Shape>(self) = from_c(*sent); });
                             }};
  remote(&Table::shape, &sink);
  if (has_table(object, call_cost_name)) {
    Remote<pmqs_call_cost_1>(object, call_cost_name)(&pmqs_call_cost_1::samples, &shape.call_cost);
  }
  return shape;
}

}  // namespace pmqs::bridge
