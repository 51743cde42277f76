# find_package(pmqs) gives the targets pmqs::sdk and pmqs::host, and the function pmqs_add_plugin.
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 NO_MODULE)

include("${CMAKE_CURRENT_LIST_DIR}/pmqsTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/PmqsAddPlugin.cmake")
