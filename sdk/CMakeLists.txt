# The compiled part keeps the JSON parser and the views of the host out of plugins' sources. It must
# allocate nothing through Eigen, whose allocator depends on each plugin's own processor flags.
add_library(pmqs_sdk STATIC src/host_view.cpp src/options.cpp)
add_library(pmqs::sdk ALIAS pmqs_sdk)
target_include_directories(pmqs_sdk PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(pmqs_sdk PUBLIC pmqs_interfaces PRIVATE nlohmann_json::nlohmann_json)
set_source_files_properties(src/options.cpp PROPERTIES COMPILE_OPTIONS "${PMQS_COLD}")
# The parser is all headers, so the library's users need not have it.
set_property(TARGET pmqs_sdk PROPERTY INTERFACE_LINK_LIBRARIES pmqs_interfaces)

include(cmake/PmqsAddPlugin.cmake)
