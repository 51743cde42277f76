#include "pmqs/abi.h"

extern "C" __attribute__((visibility("default"))) const pmqs_plugin* pmqs_plugin_entry() {
  static constexpr pmqs_plugin plugin{PMQS_ABI_VERSION + 1, nullptr, nullptr};
  return &plugin;
}
