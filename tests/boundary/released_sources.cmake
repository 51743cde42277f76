# Runs the plugins of sdk_0.1.0, which today's SDK has built into the folder PLUGINS.
include(${ROOT}/tests/support/script.cmake)

macro(solve_with name role)
  solve(${name} ${PMQS} ${CMAKE_CURRENT_LIST_DIR}/sdk_0.1.0/${role}/run.json
    --set plugin_path=${PLUGINS} --force ${ARGN})
endmacro()
set(few_steps --set algorithm.schedule=practical --set stop.iterations=5)

# (2, 1) projected onto x₁ + x₂ ≤ 1
solve_with(found problem --set algorithm.schedule=practical --set stop.iterations=1000)
expect_all_near("${found_x}" "1;0" 0.2)

solve_with(found algorithm) # the newsvendor's closed form
expect_near(${found_x} "log(5)" 0.1)

solve_with(found curvature)
solve_with(known curvature --set curvature.plugin=weak_convexity)
expect_all_near("${found_x}" "${known_x}" 0)

solve_with(found projector) # without it the sum is −4.3
list(JOIN found_x " + " sum)
expect_near("${sum}" -5 1e-9)

solve_with(found solver ${few_steps})
solve_with(known solver ${few_steps} --set solver=dual_newton)
expect_all_near("${found_x}" "${known_x}" 1e-4)

solve_with(found metric ${few_steps}) # its first column is the distance from the start, which is 0
file(STRINGS ${SCRATCH}/found/trace.csv rows)
list(GET rows -1 last)
string(REGEX MATCH "([^,]+),[^,]+$" cells ${last})
list(JOIN found_x ")^2 + (" squares)
expect_near(${CMAKE_MATCH_1} "sqrt((${squares})^2)" 1e-9)
