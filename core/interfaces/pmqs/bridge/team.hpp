#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/team.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view team_name = "team/1";

inline pmqs_object expose(Team& team) {
  static constexpr pmqs_team_1 table{
      .size = [](void* self) -> int64_t { return as<Team>(self).size(); },
      .work_apart =
          [](void* self, const pmqs_task* task, pmqs_buffer outcome, const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Team>(self).work_apart([&] { call(task->run, task->self); }, from_c(outcome));
            });
          }};
  return object_with<table, team_name>(&team);
}

class TeamView final : public Team {
 public:
  explicit TeamView(pmqs_object object) : remote_(object, team_name) {}

  [[nodiscard]] Index size() const override { return remote_.table->size(remote_.self); }
  void work_apart(const std::function<void()>& task, VectorOut outcome) override {
    using Task = const std::function<void()>*;
    Task address = &task;
    const pmqs_task sent{static_cast<void*>(&address), [](void* self, const pmqs_sink* error) {
                           return guarded(error, *as<Task>(self));
                         }};
    remote_(&pmqs_team_1::work_apart, &sent, output(outcome));
  }

 private:
  Remote<pmqs_team_1> remote_;
};

}  // namespace pmqs::bridge
