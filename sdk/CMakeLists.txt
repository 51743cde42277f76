# The compiled part keeps the JSON parser out of plugins' sources. It must not use Eigen, whose
# allocator depends on the processor flags that each plugin chooses for itself.
add_library(pmqs_sdk STATIC src/options.cpp)
add_library(pmqs::sdk ALIAS pmqs_sdk)
target_include_directories(pmqs_sdk PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(pmqs_sdk PUBLIC pmqs_interfaces PRIVATE nlohmann_json::nlohmann_json)
target_compile_options(pmqs_sdk PRIVATE ${PMQS_COLD})
# The parser is all headers, so the library's users need not have it.
set_property(TARGET pmqs_sdk PROPERTY INTERFACE_LINK_LIBRARIES pmqs_interfaces)

include(cmake/PmqsAddPlugin.cmake)
