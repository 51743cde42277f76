#pragma once

#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// The run's host, but with a warm start of the algorithm's own. It lets one solve follow another.
class WarmHost final : public Host {
 public:
  WarmHost(Host& host, PrimalDual start) : host_(host), start_(std::move(start)) {}

  [[nodiscard]] Settings settings() const override {
    Settings settings = host_.settings();
    settings.start = {start_.x.data(), start_.x.size()};
    settings.start_multipliers = {start_.multipliers.data(), start_.multipliers.size()};
    settings.warm_start = 1;
    return settings;
  }

  void log(LogLevel level, std::string_view line) override { host_.log(level, line); }
  [[nodiscard]] bool provides(std::string_view capability) const override {
    return host_.provides(capability);
  }
  Data& data() override { return host_.data(); }
  Estimator& estimator() override { return host_.estimator(); }
  Projector& projector() override { return host_.projector(); }
  Curvature& curvature() override { return host_.curvature(); }
  Solver& solver() override { return host_.solver(); }
  Team& team() override { return host_.team(); }
  Projector& create_projector(std::string_view choice, Index dimension) override {
    return host_.create_projector(choice, dimension);
  }
  [[nodiscard]] RunGoal goal() const override { return host_.goal(); }
  void check_limits() override { host_.check_limits(); }
  void begin_phase(std::string_view kind, std::string_view reason) override {
    host_.begin_phase(kind, reason);
  }
  std::unique_ptr<OwnPart<HessianModel>> create_hessian() override {
    return host_.create_hessian();
  }
  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() override {
    return host_.create_cut_solver();
  }

 private:
  Host& host_;
  PrimalDual start_;
};

}  // namespace pmqs::pmqsopt
