include(Catch)

add_library(pmqs_test_support STATIC support/main.cpp support/scratch_folder.cpp)
target_include_directories(pmqs_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(pmqs_test_support PUBLIC Catch2::Catch2)
target_compile_definitions(pmqs_test_support PUBLIC PMQS_CATCH_VERSION=${Catch2_VERSION_MAJOR}
  $<$<BOOL:${PMQS_SANITIZED}>:PMQS_SANITIZED>)
target_compile_options(pmqs_test_support PRIVATE -O0)

# A Catch2 program whose cases CTest runs one by one. A case that prints "SKIPPED:" is skipped.
function(pmqs_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name})
  pmqs_add_unit(${name} all ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE pmqs_test_support ${arg_LIBRARIES})
  # Tests compile much faster, and the code under test is in the libraries.
  target_compile_options(${name} PRIVATE -O0)
  if(pmqs_test_runs IN_LIST arg_LIBRARIES)
    # Of an inline function the linker keeps the first copy, which should be an optimised one.
    target_link_options(${name} PRIVATE
      LINKER:--whole-archive,$<TARGET_FILE:pmqs_data>,$<TARGET_FILE:pmqs_sampling>,$<TARGET_FILE:pmqs_run>,$<TARGET_FILE:pmqs_manifest>,--no-whole-archive)
  endif()
  catch_discover_tests(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:")
endfunction()

add_subdirectory(plugins)

add_library(pmqs_test_runs STATIC support/runs.cpp)
target_compile_options(pmqs_test_runs PRIVATE -O0)
target_link_libraries(pmqs_test_runs PUBLIC pmqs_test_support pmqs_entry pmqs::sdk)
target_compile_definitions(pmqs_test_runs PUBLIC
  PMQS_PROGRAM="$<TARGET_FILE:pmqs>"
  PMQS_TEST_PLUGINS="${CMAKE_CURRENT_BINARY_DIR}/plugins"
  PMQS_REAL_DATA="${PROJECT_SOURCE_DIR}/../shared")

pmqs_add_tests(pmqs_tests LIBRARIES pmqs_test_runs ZLIB::ZLIB SOURCES
  command/limits_test.cpp command/run_test.cpp
  contract/hessian_test.cpp contract/roles_test.cpp contract/solver_test.cpp
  host/allocation_test.cpp host/cores_test.cpp host/refusal_test.cpp host/sampling_test.cpp
  host/schema_test.cpp host/vector_loops_test.cpp)
pmqs_add_unit(pmqs_tests method
  method/auto_schedule_test.cpp method/auto_verdict_test.cpp method/classifier_test.cpp
  method/paper_plugins_test.cpp method/paper_schedule_test.cpp method/qcnp_test.cpp
  method/ingredients_test.cpp method/units_test.cpp)

pmqs_add_unit(pmqs_tests steps
  contract/cut_solver_test.cpp method/auto_step_test.cpp method/policy_test.cpp
  method/stochastic_step_test.cpp)
target_link_libraries(pmqs_tests PRIVATE pmqsopt_schedule)
target_compile_definitions(pmqs_tests PRIVATE PMQS_DOCS="${PROJECT_SOURCE_DIR}/docs")

add_subdirectory(data)
add_subdirectory(model)
add_subdirectory(mpi)
add_subdirectory(resume)
add_subdirectory(sdk)
add_subdirectory(study)
add_subdirectory(threads)
add_subdirectory(bench)
add_subdirectory(check)
add_subdirectory(fuzz)

# A test that is a CMake script, with support/script.cmake at hand. The rest are its -D arguments.
function(pmqs_add_script_test title script)
  string(MAKE_C_IDENTIFIER ${title} folder)
  add_test(NAME ${title} COMMAND ${CMAKE_COMMAND}
    -DROOT=${PROJECT_SOURCE_DIR} -DBUILD=${PROJECT_BINARY_DIR} -DPMQS=$<TARGET_FILE:pmqs>
    -DSCRATCH=${CMAKE_CURRENT_BINARY_DIR}/scratch/${folder} ${ARGN}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_tests_properties(${title} PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:")
endfunction()

add_subdirectory(boundary)
if(NOT PMQS_SANITIZED) # these tests build projects of their own
  add_subdirectory(install)
endif()
