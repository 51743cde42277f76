include(${ROOT}/tests/support/script.cmake)

foreach(part CMakeLists.txt apps core plugins sdk)
  file(COPY ${ROOT}/${part} DESTINATION ${SCRATCH})
endforeach()
run(${CMAKE_COMMAND} -B build -G Ninja -DPMQS_BUILD_TESTS=OFF -DPMQS_INSTALL=OFF -DPMQS_MPI=OFF)

# What a layer's objects wait for. Building only this saves compiling the layers below.
set(check_run ninja -C build core/host/run/includes.checked)
run(${check_run})
run(${CMAKE_COMMAND} -E sleep 1) # so that the edit has a later time than the check
file(APPEND ${SCRATCH}/core/host/run/rounds.hpp "#include \"host/checkpoint/run_folder.hpp\"\n")
run(${check_run} EXIT 1)
expect_in("${printed}" "rounds.hpp")
expect_in("${printed}" "host/checkpoint/run_folder.hpp")

file(APPEND ${SCRATCH}/plugins/algorithms/pmqsopt/policy/policy.hpp
  "#include \"pmqsopt/steps/step.hpp\"\n")
run(ninja -C build pmqsopt_policy EXIT 1)
expect_in("${printed}" "pmqsopt/steps/step.hpp")

file(APPEND ${SCRATCH}/core/host/text/log.cpp "#include \"../ranks/cores.hpp\"\n")
run(ninja -C build pmqs_text EXIT 1)
expect_in("${printed}" "../ranks/cores.hpp")
expect_not_in("${printed}" "Building CXX")
