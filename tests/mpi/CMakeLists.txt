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

add_executable(mpi_without_threads ../support/mpi_without_threads.cpp
  ${PROJECT_SOURCE_DIR}/apps/mpi/main.cpp ${PROJECT_SOURCE_DIR}/apps/mpi/mpi_network.cpp)
target_link_libraries(mpi_without_threads PRIVATE pmqs_program MPI::MPI_CXX)
set_target_properties(mpi_without_threads PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_compile_definitions(pmqs_mpi_tests PRIVATE
  PMQS_MPI_WITHOUT_THREADS="$<TARGET_FILE:mpi_without_threads>")
add_dependencies(pmqs_mpi_tests mpi_without_threads)
