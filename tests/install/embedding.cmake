include(${ROOT}/tests/support/script.cmake)

file(COPY ${ROOT}/docs/tutorials/embedding/main.cpp DESTINATION ${SCRATCH}/user)
file(WRITE ${SCRATCH}/user/CMakeLists.txt [[
cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)
find_package(pmqs REQUIRED)
add_executable(user main.cpp)
target_link_libraries(user PRIVATE pmqs::host)
]])
build(user -DCMAKE_PREFIX_PATH=${PREFIX})

run(user/build/user)
string(REGEX MATCH "converged at +([^ ]+) +([^ \n]+)" line "${printed}")
expect_in("${line}" converged)
expect_all_near("${CMAKE_MATCH_1};${CMAKE_MATCH_2}" "-1;-1" 1e-3)
