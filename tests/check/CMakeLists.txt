# One library for all roles. The tests write its manifests.
add_library(wrong_plugins MODULE wrong_plugins.cpp)
target_link_libraries(wrong_plugins PRIVATE pmqs::sdk)
target_compile_options(wrong_plugins PRIVATE -O0)

pmqs_add_tests(pmqs_check_tests LIBRARIES pmqs_test_runs pmqs_check SOURCES check_test.cpp)
add_dependencies(pmqs_check_tests wrong_plugins)
target_compile_definitions(pmqs_check_tests PRIVATE
  PMQS_WRONG_PLUGINS="$<TARGET_FILE:wrong_plugins>" PMQS_DOCS="${PROJECT_SOURCE_DIR}/docs")
# One folder below the build's root, from where the host finds the product's plugins.
set_target_properties(pmqs_check_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
