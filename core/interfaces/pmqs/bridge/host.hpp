#pragma once

#include <list>
#include <optional>

#include "pmqs/bridge/curvature.hpp"
#include "pmqs/bridge/data.hpp"
#include "pmqs/bridge/hessian.hpp"
#include "pmqs/bridge/projector.hpp"
#include "pmqs/bridge/solver.hpp"
#include "pmqs/bridge/team.hpp"
#include "pmqs/host.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view host_name = "host/1";
inline constexpr std::string_view run_name = "run/1";

inline pmqs_object expose_part(Host& host, std::string_view name) {
  if (name == "data") {
    return expose(host.data());
  }
  if (name == "estimator") {
    return expose(host.estimator());
  }
  if (name == "projector") {
    return expose(host.projector());
  }
  if (name == "curvature") {
    return expose(host.curvature());
  }
  if (name == "solver") {
    return expose(host.solver());
  }
  if (name == "team") {
    return expose(host.team());
  }
  throw Error(PMQS_FAILED, "the host has no part \"" + std::string(name) + "\"");
}

template <class Role>
pmqs_instance hand_over(std::unique_ptr<OwnPart<Role>> part) {
  const pmqs_object object = expose(static_cast<Role&>(*part));
  return {object, static_cast<Resumable*>(part.release())};
}

inline pmqs_instance create_part(Host& host, std::string_view name) {
  if (name == "hessian") {
    return hand_over(host.create_hessian());
  }
  if (name == "cut_solver") {
    return hand_over(host.create_cut_solver());
  }
  throw Error(PMQS_FAILED, "the host cannot create the part \"" + std::string(name) + "\"");
}

inline constexpr pmqs_run_1 run_table{
    .goal =
        [](void* self, pmqs_run_goal* sent) noexcept {
          const RunGoal goal = as<Host>(self).goal();
          *sent = {goal.has_default_tolerance ? 1 : 0, goal.budget_share};
        },
    .check_limits =
        [](void* self, const pmqs_sink* error) {
          return guarded(error, [&] { as<Host>(self).check_limits(); });
        },
    .begin_phase =
        [](void* self, pmqs_text kind, pmqs_text reason, const pmqs_sink* error) {
          return guarded(error, [&] { as<Host>(self).begin_phase(from_c(kind), from_c(reason)); });
        },
    .create_part =
        [](void* self, pmqs_text name, pmqs_instance* created, const pmqs_sink* error) {
          return guarded(error, [&] { *created = create_part(as<Host>(self), from_c(name)); });
        },
    .destroy_part = [](void* owner) { delete static_cast<Resumable*>(owner); }};

inline pmqs_object expose(Host& host) {
  static constexpr pmqs_host_1 table{
      .log =
          [](void* self, int32_t level, pmqs_text line) noexcept {
            as<Host>(self).log(static_cast<LogLevel>(level), from_c(line));
          },
      .settings = [](void* self,
                     pmqs_settings* settings) noexcept { *settings = as<Host>(self).settings(); },
      .provides =
          [](void* self, pmqs_text capability) noexcept {
            return as<Host>(self).provides(from_c(capability)) ? 1 : 0;
          },
      .part =
          [](void* self, pmqs_text name, pmqs_object* part, const pmqs_sink* error) {
            return guarded(error, [&] { *part = expose_part(as<Host>(self), from_c(name)); });
          },
      .create_projector =
          [](void* self, pmqs_text choice, int64_t dimension, pmqs_object* projector,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              *projector = expose(as<Host>(self).create_projector(from_c(choice), dimension));
            });
          }};
  return {&host, [](void*, const char* name) -> const void* {
            if (name == host_name) {
              return &table;
            }
            return name == run_name ? &run_table : nullptr;
          }};
}

class HostView final : public Host {
 public:
  explicit HostView(pmqs_object object) : object_(object), remote_(object, host_name) {}

  void log(LogLevel level, std::string_view line) override {
    remote_.table->log(remote_.self, static_cast<std::int32_t>(level), to_c(line));
  }
  [[nodiscard]] Settings settings() const override {
    Settings settings{};
    remote_.table->settings(remote_.self, &settings);
    return settings;
  }
  [[nodiscard]] bool provides(std::string_view capability) const override {
    return remote_.table->provides(remote_.self, to_c(capability)) != 0;
  }
  Data& data() override { return part(data_, "data"); }
  Estimator& estimator() override { return part(estimator_, "estimator"); }
  Projector& projector() override { return part(projector_, "projector"); }
  Curvature& curvature() override { return part(curvature_, "curvature"); }
  Solver& solver() override { return part(solver_, "solver"); }
  Team& team() override { return part(team_, "team"); }
  Projector& create_projector(std::string_view choice, Index dimension) override {
    return created_.emplace_back(
        remote_.fetch<pmqs_object>(&pmqs_host_1::create_projector, to_c(choice), dimension));
  }
  [[nodiscard]] RunGoal goal() const override {
    pmqs_run_goal sent{};
    run().table->goal(run().self, &sent);
    return {sent.has_default_tolerance != 0, sent.budget_share};
  }
  void check_limits() override { run()(&pmqs_run_1::check_limits); }
  void begin_phase(std::string_view kind, std::string_view reason) override {
    run()(&pmqs_run_1::begin_phase, to_c(kind), to_c(reason));
  }
  std::unique_ptr<OwnPart<HessianModel>> create_hessian() override {
    return create<HessianModelView>("hessian");
  }
  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() override {
    return create<CutSolverView>("cut_solver");
  }

 private:
  template <class View>
  struct Owning final : View {
    std::unique_ptr<void, void (*)(void*)> owner;

    Owning(pmqs_instance part, void (*destroy)(void*))
        : View(part.object), owner(part.owner, destroy) {}
  };

  template <class View>
  std::unique_ptr<View> create(std::string_view name) {
    return std::make_unique<Owning<View>>(
        run().fetch<pmqs_instance>(&pmqs_run_1::create_part, to_c(name)),
        run().table->destroy_part);
  }

  /// It is fetched late, so that a plugin which has no use for it works in an older host.
  const Remote<pmqs_run_1>& run() const { return run_ ? *run_ : run_.emplace(object_, run_name); }

  template <class View>
  View& part(std::optional<View>& view, std::string_view name) {
    return view ? *view : view.emplace(remote_.fetch<pmqs_object>(&pmqs_host_1::part, to_c(name)));
  }

  pmqs_object object_;
  Remote<pmqs_host_1> remote_;
  mutable std::optional<Remote<pmqs_run_1>> run_;
  std::optional<DataView> data_;
  std::optional<EstimatorView> estimator_;
  std::optional<ProjectorView> projector_;
  std::optional<CurvatureView> curvature_;
  std::optional<SolverView> solver_;
  std::optional<TeamView> team_;
  std::list<ProjectorView> created_;
};

}  // namespace pmqs::bridge
