add_subdirectory(${PROJECT_SOURCE_DIR}/docs/tutorials/capped_logistic capped_logistic)
pmqs_share_sdk(capped_logistic)

pmqs_add_tests(sdk_tests LIBRARIES pmqs::host SOURCES autodiff_test.cpp embedding_test.cpp manual_test.cpp)
target_compile_definitions(sdk_tests PRIVATE
  PMQS_ROOT="${PROJECT_SOURCE_DIR}" PMQS_TUTORIAL_PLUGIN="${CMAKE_CURRENT_BINARY_DIR}/capped_logistic")
add_dependencies(sdk_tests capped_logistic_plugin)
