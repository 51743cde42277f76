pmqs_add_layer(text)
target_compile_definitions(pmqs_text PUBLIC PMQS_VERSION="${PROJECT_VERSION}")
target_link_libraries(pmqs_text
  PUBLIC pmqs_interfaces $<IF:$<BOOL:${PMQS_HEADER_ONLY_FMT}>,fmt::fmt-header-only,fmt::fmt>
  PRIVATE $<IF:$<BOOL:${PMQS_HEADER_ONLY_FMT}>,spdlog::spdlog_header_only,spdlog::spdlog>
    ${UTF8PROC_LIBRARY})
target_include_directories(pmqs_text SYSTEM PRIVATE ${UTF8PROC_INCLUDE_DIR})
pmqs_add_unit(pmqs_text all COLD
  csv.cpp files.cpp log.cpp printable.cpp suggestion.cpp warning_cap.cpp)
pmqs_add_unit(pmqs_text unicode unicode.cpp)
