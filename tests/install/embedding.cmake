include(${ROOT}/tests/support/script.cmake)

file(COPY ${ROOT}/docs/tutorials/embedding/ DESTINATION ${SCRATCH}/user)
build(user -DCMAKE_PREFIX_PATH=${PREFIX})

run(user/build/disc)
string(REGEX MATCH "converged at +([^ ]+) +([^ \n]+)" line "${printed}")
expect_in("${line}" converged)
expect_all_near("${CMAKE_MATCH_1};${CMAKE_MATCH_2}" "-1;-1" 1e-3)
