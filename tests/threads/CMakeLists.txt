# A program of its own, so that ThreadSanitizer's build needs no other.
pmqs_add_tests(pmqs_thread_tests LIBRARIES pmqs_test_runs SOURCES threads_test.cpp)
set_target_properties(pmqs_thread_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(pmqs_thread_tests product faulty_plugin)
