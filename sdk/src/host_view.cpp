#include "pmqs/export.hpp"

namespace pmqs::bridge {

std::unique_ptr<Host> view_host(pmqs_object host) { return std::make_unique<HostView>(host); }

}  // namespace pmqs::bridge
