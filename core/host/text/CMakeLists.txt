add_library(pmqs_text STATIC log.cpp suggestion.cpp)
target_compile_options(pmqs_text PRIVATE ${PMQS_COLD})
target_include_directories(pmqs_text PUBLIC ${PROJECT_SOURCE_DIR}/core)
target_link_libraries(pmqs_text PUBLIC pmqs_interfaces fmt::fmt PRIVATE spdlog::spdlog)
