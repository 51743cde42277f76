include(${ROOT}/tests/support/script.cmake)

file(WRITE ${SCRATCH}/run.json [[{"problem": "plain_c"}]])
set(ENV{PMQS_PLUGIN_PATH} ${PLUGINS})
run(${PMQS} check run.json)
expect_in("${printed}" "plain_c: hello from C")
solve(found ${PMQS} run.json)
expect_in(${found_status} converged)
expect_all_near("${found_x};${found_multipliers};${found_objective}" "3;1.5;5.25" 1e-4)
