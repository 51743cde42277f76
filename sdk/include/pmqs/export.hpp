// PMQS_EXPORT, with the roles, the Host and the Options. pmqs/sdk.hpp adds all the helpers, which
// take as long again to compile.
#pragma once

#include <memory>
#include <type_traits>

#include "pmqs/bridge/algorithm.hpp"
#include "pmqs/bridge/host.hpp"
#include "pmqs/bridge/metric.hpp"
#include "pmqs/bridge/scorer.hpp"
#include "pmqs/options.hpp"

namespace pmqs::bridge {

#ifdef PMQS_PLUGIN_NAME
// Set on loading, so that the other headers are the same for every plugin and can be precompiled.
inline const bool is_origin_named =
    !(exception_origin = "the plugin \"" PMQS_PLUGIN_NAME "\" threw: ").empty();
#endif

/// A HostView, which is compiled once in the SDK's library and not in every plugin.
std::unique_ptr<Host> view_host(pmqs_object host);

template <class Type>
auto construct(const Options& options, Host& host) {
  if constexpr (requires { Type::create(options, host); }) {
    return Type::create(options, host);
  } else if constexpr (std::is_constructible_v<Type, const Options&, Host&>) {
    return std::make_unique<Type>(options, host);
  } else if constexpr (std::is_constructible_v<Type, const Options&>) {
    return std::make_unique<Type>(options);
  } else {
    return std::make_unique<Type>();
  }
}

template <class Type>
const pmqs_plugin* describe() {
  struct Owner {
    std::unique_ptr<Host> host;
    std::invoke_result_t<decltype(construct<Type>), const Options&, Host&> object;

    Owner(pmqs_text options, pmqs_object lent)
        : host(view_host(lent)),
          object(construct<Type>(Options::parse(from_c(options), ""), *host)) {}
  };
  static constexpr pmqs_plugin plugin{
      .abi = PMQS_ABI_VERSION,
      .create =
          [](pmqs_text options, pmqs_object host, pmqs_instance* created, const pmqs_sink* error) {
            return guarded(error, [&] {
              auto owner = std::make_unique<Owner>(options, host);
              created->object = expose(*owner->object);
              created->owner = owner.release();
            });
          },
      .destroy = [](void* owner) { delete static_cast<Owner*>(owner); }};
  return &plugin;
}

}  // namespace pmqs::bridge

/// Makes this library a plugin. `Type` derives from one role and is constructible from
/// (const Options&, Host&), (const Options&) or nothing. Or else it has a static
/// `create(const Options&, Host&)` that returns a std::unique_ptr to the role.
#define PMQS_EXPORT(Type)                                                                    \
  extern "C" __attribute__((visibility("default"))) const pmqs_plugin* pmqs_plugin_entry() { \
    return pmqs::bridge::describe<Type>();                                                   \
  }
