# libpmqs: the host behind one C function, so that a program needs none of its dependencies to build.
add_library(pmqs_embedding SHARED library.cpp)
add_library(pmqs::host ALIAS pmqs_embedding)
add_dependencies(product pmqs_embedding)
target_link_libraries(pmqs_embedding PRIVATE pmqs_entry INTERFACE pmqs_sdk)
target_compile_options(pmqs_embedding PRIVATE ${PMQS_COLD})
set_target_properties(pmqs_embedding PROPERTIES
  OUTPUT_NAME pmqs SOVERSION 1 EXPORT_NAME host
  LIBRARY_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}/lib>)
if(NOT APPLE)
  target_link_options(pmqs_embedding PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
    $<$<NOT:$<BOOL:${PMQS_SANITIZED}>>:LINKER:--no-undefined>)
endif()
