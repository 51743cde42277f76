if(NOT TARGET pmqs-mpi)
  add_test(NAME "MPI" COMMAND ${CMAKE_COMMAND} -E echo "SKIPPED: pmqs-mpi is not built")
  set_tests_properties(MPI PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:")
  return()
endif()

pmqs_add_tests(pmqs_mpi_tests LIBRARIES pmqs_test_runs SOURCES
  faults_test.cpp sharded_test.cpp study_test.cpp)
target_compile_definitions(pmqs_mpi_tests PRIVATE
  PMQS_MPIRUN="${MPIEXEC_EXECUTABLE}" PMQS_MPI_PROGRAM="$<TARGET_FILE:pmqs-mpi>")
set_target_properties(pmqs_mpi_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(pmqs_mpi_tests pmqs-mpi row_reader_plugin conic_plugin conic_scorer_plugin)
