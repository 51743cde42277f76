# A program of its own, so that ThreadSanitizer's build needs no other.
pmqs_add_tests(pmqs_thread_tests LIBRARIES pmqs_test_runs SOURCES threads_test.cpp)
set_target_properties(pmqs_thread_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

# All problems, and the plugins that they get by default.
file(GLOB problems RELATIVE ${PROJECT_SOURCE_DIR}/plugins/problems ${PROJECT_SOURCE_DIR}/plugins/problems/*)
foreach(plugin IN LISTS problems
    ITEMS faulty pmqsopt zero free box product simplex dual_newton active_set lbfgs exact objective violation kkt feedforward)
  add_dependencies(pmqs_thread_tests ${plugin}_plugin)
endforeach()
add_dependencies(pmqs_thread_tests pmqs)
