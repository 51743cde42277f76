pmqs_add_layer(text)
target_compile_definitions(pmqs_text PUBLIC PMQS_VERSION="${PROJECT_VERSION}")
target_link_libraries(pmqs_text PUBLIC pmqs_interfaces fmt::fmt PRIVATE spdlog::spdlog)
pmqs_add_unit(pmqs_text all COLD csv.cpp files.cpp log.cpp suggestion.cpp warning_cap.cpp)
