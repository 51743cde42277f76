include(${ROOT}/tests/support/script.cmake)

find_program(git git)
if(NOT git)
  message("SKIPPED: this test needs git")
  return()
endif()

# A repository of the sources as they are now, committed or not.
foreach(part CMakeLists.txt apps core plugins sdk tests)
  file(COPY ${ROOT}/${part} DESTINATION ${SCRATCH}/origin)
endforeach()
run(${git} init --initial-branch=main IN origin)
run(${git} add . IN origin)
run(${git} -c user.name=test -c user.email= -c commit.gpgsign=false commit -m Sources IN origin)

file(COPY ${CMAKE_CURRENT_LIST_DIR}/fetching_project/ ${ROOT}/docs/tutorials/embedding/main.cpp
  ${ROOT}/tests/plugins/faulty.cpp ${ROOT}/tests/plugins/faulty.plugin.json
  DESTINATION ${SCRATCH}/user)
build(user -G Ninja -DURL=file://${SCRATCH}/origin)

# The plugin works, and it is all that was built.
file(WRITE ${SCRATCH}/run.json [[{"plugin_path": "user/build",
  "problem": {"plugin": "faulty", "beyond": 1e9, "fault": "throw"}}]])
solve(found ${PMQS} run.json)
expect_near(${found_x} 100 0.01)
file(GLOB_RECURSE libraries RELATIVE ${SCRATCH}/user/build ${SCRATCH}/user/*.so ${SCRATCH}/user/*.a)
expect_in("[${libraries}]" "[_deps/pmqs-build/sdk/libpmqs_sdk.a;faulty.so]")

# The host takes minutes to compile, so only the plan of that build is read.
run(ninja -t commands program IN user/build)
expect_in("${printed}" "-o _deps/pmqs-build/lib/pmqs/plugins/pmqsopt.so")
string(REGEX MATCH "[^\n]* -o program [^\n]*" link "${printed}")
expect_in("${link}" "libpmqs.so")
expect_in("${link}" "libpmqs_sdk.a")

run(ninja -t commands program faulty_plugin IN user/build)
string(REGEX MATCHALL "[^\n]* -c [^\n]*/user/(main|faulty).cpp" own "${printed}")
expect_in("${own}" main.cpp)
expect_not_in("${own}" " -W")

run(${CMAKE_CTEST_COMMAND} --show-only IN user/build)
expect_in("${printed}" "Total Tests: 0")
run(${CMAKE_COMMAND} --install build --prefix ${SCRATCH}/prefix IN user)
run(test ! -e prefix -a ! -e user/build/CPackConfig.cmake)
