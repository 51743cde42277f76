pmqs_add_tests(pmqs_model_tests LIBRARIES pmqs_test_runs SOURCES
  certificates_test.cpp predict_test.cpp scorer_test.cpp)
target_compile_definitions(pmqs_model_tests PRIVATE
  PMQS_MODEL_1="${CMAKE_CURRENT_SOURCE_DIR}/model_1.json")
# From here the host finds the plugins, for the runs inside this program.
set_target_properties(pmqs_model_tests PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
