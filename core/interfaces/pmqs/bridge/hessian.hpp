#pragma once

#include "pmqs/bridge/estimator.hpp"
#include "pmqs/bridge/state.hpp"
#include "pmqs/host.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view hessian_name = "hessian/1";

inline HessianPoint from_c(const pmqs_hessian_point& sent) {
  return {from_c(sent.x),
          from_c(sent.multipliers),
          sent.samples,
          sent.allows_diagonal != 0,
          sent.is_of_problem != 0,
          from_c(sent.batch, sent.shortcuts)};
}

inline pmqs_hessian_point to_c(const HessianPoint& point) {
  return {input(point.x),
          input(point.multipliers),
          point.samples,
          point.allows_diagonal ? 1 : 0,
          point.is_of_problem ? 1 : 0,
          to_c(point.batch),
          to_c(point.batch.shortcuts)};
}

inline pmqs_object expose(HessianModel& model) {
  static constexpr pmqs_hessian_1 table{
      .reset =
          [](void* self, const pmqs_hessian_point* point, pmqs_vector diagonal,
             const pmqs_sink* error) {
            return guarded(error,
                           [&] { as<HessianModel>(self).reset(from_c(*point), from_c(diagonal)); });
          },
      .update =
          [](void* self, const pmqs_hessian_point* point, const pmqs_accepted_move* move,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              as<HessianModel>(self).update(from_c(*point),
                                            {from_c(move->step), from_c(move->gradient_change),
                                             from_c(move->known_curvatures), move->damping});
            });
          },
      .matrix =
          [](void* self, pmqs_symmetric* matrix, const pmqs_sink* error) {
            return guarded(error, [&] { *matrix = as<HessianModel>(self).matrix(); });
          },
      .whiten =
          [](void* self, int64_t count, pmqs_buffer gradients, const pmqs_sink* error) {
            return guarded(error, [&] { as<HessianModel>(self).whiten(from_c(gradients, count)); });
          },
      .unwhiten =
          [](void* self, pmqs_buffer step, const pmqs_sink* error) {
            return guarded(error, [&] { as<HessianModel>(self).unwhiten(from_c(step)); });
          }};
  return role_with<table, hessian_name>(model);
}

class HessianModelView : public OwnPart<HessianModel> {
 public:
  explicit HessianModelView(pmqs_object object) : object_(object), remote_(object, hessian_name) {}

  void reset(const HessianPoint& point, VectorIn diagonal) override {
    const pmqs_hessian_point sent = to_c(point);
    remote_(&pmqs_hessian_1::reset, &sent, input(diagonal));
  }
  void update(const HessianPoint& point, const AcceptedMove& move) override {
    const pmqs_hessian_point sent = to_c(point);
    const pmqs_accepted_move moved{input(move.step), input(move.gradient_change),
                                   input(move.known_curvatures), move.damping};
    remote_(&pmqs_hessian_1::update, &sent, &moved);
  }
  Symmetric matrix() override { return remote_.fetch<Symmetric>(&pmqs_hessian_1::matrix); }
  void whiten(Eigen::Map<Matrix> gradients) override {
    remote_(&pmqs_hessian_1::whiten, gradients.cols(), entries_of(gradients));
  }
  void unwhiten(VectorOut step) override { remote_(&pmqs_hessian_1::unwhiten, output(step)); }
  void keep_state(State& state) override { keep_state_of(object_, state); }

 private:
  pmqs_object object_;
  Remote<pmqs_hessian_1> remote_;
};

}  // namespace pmqs::bridge
