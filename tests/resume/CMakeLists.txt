pmqs_add_tests(pmqs_resume_tests LIBRARIES pmqs_test_runs ZLIB::ZLIB SOURCES
  folder_test.cpp formats_test.cpp kill_test.cpp repeat_test.cpp state_test.cpp warm_start_test.cpp)
target_compile_definitions(pmqs_resume_tests PRIVATE PMQS_FORMATS="${PROJECT_SOURCE_DIR}/tests/formats")
set_target_properties(pmqs_resume_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
