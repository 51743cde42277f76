# A target is NAME.cpp, with its seeds and past findings in inputs/NAME.
set(targets checkpoint delimited idx libsvm matrix model threads)

option(PMQS_FUZZER "Build the libFuzzer program, as tests/fuzz/run does" OFF)

list(TRANSFORM targets APPEND .cpp OUTPUT_VARIABLE sources)
add_library(pmqs_fuzz_targets OBJECT)
pmqs_add_unit(pmqs_fuzz_targets all target.cpp data_trial.cpp ${sources})
target_sources(pmqs_fuzz_targets PRIVATE ../support/scratch_folder.cpp) # without Catch2
target_include_directories(pmqs_fuzz_targets PUBLIC .. PRIVATE ../../plugins/projectors)
target_link_libraries(pmqs_fuzz_targets PUBLIC pmqs_entry ZLIB::ZLIB)
target_compile_options(pmqs_fuzz_targets PUBLIC -O0)

add_executable(fuzz_replay replay.cpp)
target_link_libraries(fuzz_replay PRIVATE pmqs_fuzz_targets)
# One folder below the build's root, from where the host finds the product's plugins.
set_target_properties(fuzz_replay PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
foreach(target IN LISTS targets)
  add_test(NAME "The fuzz target ${target} replays its inputs"
    COMMAND fuzz_replay ${target} ${CMAKE_CURRENT_SOURCE_DIR}/inputs/${target})
endforeach()

if(PMQS_FUZZER)
  add_executable(fuzzer fuzzer.cpp)
  target_link_libraries(fuzzer PRIVATE pmqs_fuzz_targets)
  set_target_properties(fuzzer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_dependencies(fuzzer feedforward_plugin)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
  target_compile_options(pmqs_data PRIVATE -O1) # where the trials spend their time
endif()
