#pragma once

#include "pmqs/bridge/state.hpp"
#include "pmqs/projector.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view projector_name = "projector/1";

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
  return role_with<table, projector_name>(projector);
}

class ProjectorView final : public Projector {
 public:
  explicit ProjectorView(pmqs_object object) : remote_(object, projector_name) {}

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

 private:
  Remote<pmqs_projector_1> remote_;
};

}  // namespace pmqs::bridge
