#pragma once

#include "pmqs/bridge/state.hpp"
#include "pmqs/projector.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view projector_name = "projector/1";
inline constexpr std::string_view polyhedron_name = "polyhedron/1";

inline constexpr pmqs_polyhedron_1 polyhedron_table{
    .show =
        [](void* self, pmqs_polyhedron* polyhedron, const pmqs_sink* error) {
          return guarded(error, [&] { *polyhedron = as<Projector>(self).polyhedron(); });
        },
    .row_multipliers =
        [](void* self, pmqs_vector point, pmqs_buffer multipliers, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Projector>(self).row_multipliers(from_c(point), from_c(multipliers));
          });
        }};

inline pmqs_object expose(Projector& projector) {
  static constexpr pmqs_projector_1 table{
      .project =
          [](void* self, pmqs_buffer point, const pmqs_sink* error) {
            return guarded(error, [&] { as<Projector>(self).project(from_c(point)); });
          },
      .diameter =
          [](void* self, double* diameter, const pmqs_sink* error) {
            return guarded(error, [&] { *diameter = as<Projector>(self).diameter(); });
          },
      .differentiate =
          [](void* self, pmqs_vector point, pmqs_vector projected, pmqs_buffer direction,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Projector>(self).differentiate(from_c(point), from_c(projected),
                                                from_c(direction));
            });
          }};
  return {&projector, [](void* self, const char* name) -> const void* {
            if (name == polyhedron_name) {
              return &polyhedron_table;
            }
            return name == projector_name ? &table : state_table<Projector>(self, name);
          }};
}

class ProjectorView final : public Projector {
 public:
  explicit ProjectorView(pmqs_object object) : object_(object), remote_(object, projector_name) {}

  void project(VectorOut point) override { remote_(&pmqs_projector_1::project, output(point)); }
  [[nodiscard]] double diameter() const override {
    return remote_.fetch<double>(&pmqs_projector_1::diameter);
  }
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    if (remote_.table->differentiate == nullptr) {
      Projector::differentiate(point, projected, direction);
    } else {
      remote_(&pmqs_projector_1::differentiate, input(point), input(projected), output(direction));
    }
  }
  [[nodiscard]] Polyhedron polyhedron() const override {
    return has_table(object_, polyhedron_name) ? rows().fetch<Polyhedron>(&pmqs_polyhedron_1::show)
                                               : Polyhedron{};
  }
  void row_multipliers(VectorIn point, VectorOut multipliers) override {
    rows()(&pmqs_polyhedron_1::row_multipliers, input(point), output(multipliers));
  }

 private:
  [[nodiscard]] Remote<pmqs_polyhedron_1> rows() const { return {object_, polyhedron_name}; }

  pmqs_object object_;
  Remote<pmqs_projector_1> remote_;
};

}  // namespace pmqs::bridge
