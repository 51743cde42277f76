#pragma once

#include <fmt/format.h>

#include <list>

#include "host/data/lent_data.hpp"
#include "host/data/time_order.hpp"
#include "host/plugins/library.hpp"
#include "host/run/assembly.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/host.hpp"

namespace pmqs::host {

/// One object of a plugin, and the host as that object sees it.
class Assembly::Instance final : public Host {
 public:
  Instance(Assembly& assembly, const Choice& choice, Index dimension,
           bool belongs_to_algorithm = false)
      : assembly_(assembly),
        plugin_(*choice.plugin),
        descriptor_(plugin_.embedded.table == nullptr ? &load_library(plugin_) : nullptr),
        dimension_(dimension),
        belongs_to_algorithm_(belongs_to_algorithm),
        created_{plugin_.embedded, nullptr} {
    if (descriptor_ != nullptr) {
      bridge::call(descriptor_->create, bridge::to_c(choice.options), bridge::expose(*this),
                   &created_);
    }
  }
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() override {
    if (descriptor_ != nullptr) {
      descriptor_->destroy(created_.owner);
    }
  }

  [[nodiscard]] pmqs_object object() const { return created_.object; }
  [[nodiscard]] const PluginInfo& plugin() const { return plugin_; }
  [[nodiscard]] std::string title() const {
    return fmt::format(R"(the {} "{}")", plugin_.role, plugin_.name);
  }
  [[nodiscard]] bool is_resumable() const {
    return bridge::has_table(object(), bridge::state_name);
  }

  [[nodiscard]] bool is_saveable() const { return plugin_.stateless || is_resumable(); }

  /// A plugin may gain state in a later version, and then starts without it.
  void keep_state(State& state) const {
    bool saved = is_resumable();
    state(saved);
    try {
      State::require(!saved || is_resumable());
      if (saved) {
        bridge::ResumableView(object()).keep_state(state);
      }
    } catch (const InputError& fault) {
      throw InputError(fmt::format("for {}, {}", title(), fault.what()));
    }
  }

  void log(LogLevel level, std::string_view line) override {
    const auto write = level == LogLevel::info ? log::info : log::warning;
    (level == LogLevel::debug ? log::debug : write)(fmt::format("{}: {}", plugin_.name, line));
  }
  [[nodiscard]] Settings settings() const override {
    Settings settings = assembly_.settings_;
    settings.dimension = dimension_;
    return settings;
  }
  [[nodiscard]] bool provides(std::string_view capability) const override {
    if (capability == "data.newest_first") {
      return assembly_.data_ && dates_of(assembly_.data_->data_set()).is_newest_first;
    }
    return host::provides(assembly_.configuration_.lineup(), capability);
  }
  Data& data() override {
    if (!assembly_.data_) {
      throw InputError(
          fmt::format(R"(the plugin "{}" needs data; add "data": {{"file": ...}} to the manifest)",
                      plugin_.name));
    }
    return *assembly_.data_;
  }
  Estimator& estimator() override {
    return existing(plugin_.role == "metric" ? assembly_.watcher_ : assembly_.estimator_,
                    "estimator");
  }
  Projector& projector() override {
    const bool is_unsplit = assembly_.split_ && plugin_.role == "problem";
    return existing(is_unsplit ? assembly_.unsplit_projector_ : assembly_.projector_, "projector");
  }
  Curvature& curvature() override { return existing(assembly_.curvature_, "curvature"); }
  Solver& solver() override { return existing(assembly_.solver_, "solver"); }
  Team& team() override { return existing(assembly_.team_, "team"); }
  Projector& create_projector(std::string_view choice, Index dimension) override {
    if (belongs_to_algorithm_) {  // then its projectors come and go with it
      auto inner = std::make_unique<Instance>(
          assembly_, assembly_.configuration_.inner_projector(choice), dimension, true);
      const pmqs_object object = inner->object();
      return own_projectors_.emplace_back(std::move(inner), object).second;
    }
    return assembly_.create_inner_projector(choice, dimension);
  }
  [[nodiscard]] RunGoal goal() const override { return assembly_.goal_; }
  void check_limits() override { assembly_.check_limits_(); }
  void begin_phase(std::string_view kind, std::string_view reason) override {
    assembly_.work_log_.begin_phase(kind, reason, estimator().evaluations());
  }
  std::unique_ptr<OwnPart<HessianModel>> create_hessian() override {
    return assembly_.create_hessian();
  }
  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() override {
    return assembly_.create_cut_solver();
  }

 private:
  template <class Part>
  Part& existing(const std::unique_ptr<Part>& part, const char* name) const {
    if (!part) {
      throw Error(PMQS_FAILED,
                  fmt::format(R"(the {} "{}" asked for the {}, which is created after it)",
                              plugin_.role, plugin_.name, name));
    }
    return *part;
  }

  Assembly& assembly_;
  const PluginInfo& plugin_;
  const pmqs_plugin* descriptor_;  ///< null for an embedded object
  Index dimension_;
  bool belongs_to_algorithm_;
  std::list<std::pair<std::unique_ptr<Host>, bridge::ProjectorView>> own_projectors_;
  pmqs_instance created_;
};

}  // namespace pmqs::host
