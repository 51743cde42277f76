# An author's first steps with a plugin of ROLE, from the installation at PREFIX.
include(${ROOT}/tests/support/script.cmake)

set(pmqs ${PREFIX}/bin/pmqs)
if(ROLE STREQUAL "metric") # one role stands for a prefix that moves again, and is then on PATH
  file(COPY ${PREFIX}/ DESTINATION ${SCRATCH}/before)
  run(${SCRATCH}/before/bin/pmqs new ${ROLE} first-try)
  file(REMOVE_RECURSE ${SCRATCH}/before)
  set(ENV{PATH} "${PREFIX}/bin:$ENV{PATH}")
else()
  run(${pmqs} new ${ROLE} first-try)
  expect_in("${printed}" "'${pmqs}' check run.json")
endif()

if(ROLE MATCHES "problem|solver") # unoptimised, these would run for minutes
  unset(ENV{CMAKE_TOOLCHAIN_FILE})
endif()
build(first-try)
file(STRINGS ${SCRATCH}/first-try/build/CMakeCache.txt cache REGEX "^(CMAKE_BUILD_TYPE|pmqs_DIR):")
expect_in("${cache}" "=Release")
expect_in("${cache}" "=${PREFIX}/lib/cmake/pmqs")
run(${pmqs} check run.json IN first-try)
solve(found ${pmqs} first-try/run.json)
file(READ ${SCRATCH}/found/result.json result)
expect_in("${result}" "\"plugin\": \"first-try\"")

if(ROLE STREQUAL "problem") # (2, 1) projected onto x₁ + x₂ ≤ 1
  expect_all_near("${found_x};${found_multipliers}" "1;0;1" 0.05)
elseif(ROLE STREQUAL "algorithm") # the newsvendor's closed form
  expect_near(${found_x} "log(5)" 0.1)
  expect_near(${found_multipliers} 3 0.3)
else()
  expect_in(${found_status} converged)
endif()

if(ROLE STREQUAL "solver")
  solve(known ${pmqs} first-try/run.json --set solver=dual_newton)
  expect_all_near("${found_x}" "${known_x}" 1e-4)
elseif(ROLE STREQUAL "curvature") # the same Σ takes the same path
  solve(known ${pmqs} first-try/run.json --set curvature.plugin=weak_convexity)
  expect_all_near("${found_x};${found_iterations}" "${known_x};${known_iterations}" 0)
elseif(ROLE STREQUAL "hessian") # another path to the same answer
  string(JSON used GET "${result}" phases 0 plugins)
  expect_in("${used}" first-try)
  solve(known ${pmqs} first-try/run.json --set hessian=lbfgs)
  expect_all_near("${found_x}" "${known_x}" 1e-3)
elseif(ROLE STREQUAL "projector") # without it the sum is −4.3
  list(JOIN found_x " + " sum)
  expect_near("${sum}" -5 1e-9)
elseif(ROLE STREQUAL "metric") # the start is 0
  file(STRINGS ${SCRATCH}/found/trace.csv rows)
  list(GET rows -1 last)
  string(REGEX MATCH "([^,]+),([^,]+)$" cells ${last})
  list(JOIN found_x ")^2 + (" squares)
  list(JOIN found_multipliers " > 1e-8) + (" actives)
  expect_all_near("${CMAKE_MATCH_1};${CMAKE_MATCH_2}" "sqrt((${squares})^2);(${actives} > 1e-8)" 1e-3)
endif()
