#pragma once

#include "pmqs/export.hpp"

namespace pmqs::test {

/// Lets one library serve several roles. `Choose` is given the option "role".
template <const pmqs_plugin& (*Choose)(const std::string&)>
const pmqs_plugin* by_role() {
  using Owner = std::unique_ptr<void, void (*)(void*)>;
  static constexpr pmqs_plugin plugin{
      PMQS_ABI_VERSION,
      [](pmqs_text options, pmqs_object host, pmqs_instance* created, const pmqs_sink* error) {
        const pmqs_plugin& chosen =
            Choose(Options::parse(bridge::from_c(options), "")["role"].text());
        const pmqs_status status = chosen.create(options, host, created, error);
        if (status == PMQS_OK) {
          created->owner = new Owner(created->owner, chosen.destroy);
        }
        return status;
      },
      [](void* owner) { delete static_cast<Owner*>(owner); }};
  return &plugin;
}

}  // namespace pmqs::test
