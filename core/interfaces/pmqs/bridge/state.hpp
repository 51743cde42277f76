#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/state.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view state_name = "state/1";

template <class Role>
Resumable* resumable_of(void* self) {
  return dynamic_cast<Resumable*>(&as<Role>(self));
}

/// The table "state/1" if that is the name and the object behind `self` is Resumable. Else null.
template <class Role>
const void* state_table(void* self, std::string_view name) {
  static constexpr pmqs_state_1 table{
      .save =
          [](void* object, const pmqs_sink* bytes, const pmqs_sink* error) {
            return guarded(error, [&] {
              State state;
              resumable_of<Role>(object)->keep_state(state);
              write(bytes, state.saved());
            });
          },
      .restore =
          [](void* object, pmqs_text bytes, const pmqs_sink* error) {
            return guarded(error, [&] {
              State state(from_c(bytes));
              resumable_of<Role>(object)->keep_state(state);
              state.finish();
            });
          }};
  return name == state_name && resumable_of<Role>(self) != nullptr ? &table : nullptr;
}

/// An object with its role's table, and that of its state if it has one.
template <const auto& Table, const std::string_view& Name, class Role>
pmqs_object role_with(Role& role) {
  return {&role, [](void* self, const char* name) -> const void* {
            return name == Name ? &Table : state_table<Role>(self, name);
          }};
}

/// Keeps the state of a C object as one string.
class ResumableView final : public Resumable {
 public:
  explicit ResumableView(pmqs_object object) : remote_(object, state_name) {}

  void keep_state(State& state) override {
    std::string bytes;
    if (state.is_restoring()) {
      state(bytes);
      remote_(&pmqs_state_1::restore, to_c(bytes));
    } else {
      bytes = saved_bytes();
      state(bytes);
    }
  }

 private:
  /// A state may be too large to copy, and that must not end the run. But a sink cannot throw.
  [[nodiscard]] std::string saved_bytes() const {
    struct Copy {
      std::string bytes;
      bool whole = true;
    } copy;
    const pmqs_sink sink{&copy, [](void* self, pmqs_text part) noexcept {
                           try {
                             as<Copy>(self).bytes.append(from_c(part));
                           } catch (const std::exception&) {
                             as<Copy>(self).whole = false;
                           }
                         }};
    remote_(&pmqs_state_1::save, &sink);
    if (!copy.whole) {
      throw std::bad_alloc();
    }
    return std::move(copy.bytes);
  }

  Remote<pmqs_state_1> remote_;
};

/// An object without the table has the empty state.
inline void keep_state_of(pmqs_object object, State& state) {
  if (has_table(object, state_name)) {
    ResumableView(object).keep_state(state);
    return;
  }
  std::string none;
  state(none);
  State::require(none.empty());
}

}  // namespace pmqs::bridge
