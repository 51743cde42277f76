# Leaves an installation at PREFIX, which is not where it was installed.
include(${ROOT}/tests/support/script.cmake)

run(${CMAKE_COMMAND} --install ${BUILD} --prefix ${SCRATCH}/first)
file(REMOVE_RECURSE ${PREFIX})
file(RENAME ${SCRATCH}/first ${PREFIX})

run(${PMQS} plugins)
set(built "${printed}")
run(${PREFIX}/bin/pmqs plugins)
expect_in("${printed}" "${built}")
solve(example ${PREFIX}/bin/pmqs ${PREFIX}/share/pmqs/docs/examples/newsvendor.json)
expect_near(${example_x} "log(5)" 0.05)

foreach(file share/pmqs/docs/running.md share/pmqs/run.schema.json share/doc/pmqs/copyright)
  run(test -s ${PREFIX}/${file})
endforeach()

# This machine has all our dependencies, so a build would not show that a user needs one of them.
run(grep -rhE "^[^#]*(find_(dependency|package)\\(|LINK_.*LIBRARIES)" ${PREFIX}/lib/cmake)
expect_in("${printed}" Eigen3)
string(REGEX REPLACE "find_dependency.Eigen3|(pmqs|Eigen3)::" "" others "${printed}")
expect_not_in("${others}" "::")
expect_not_in("${others}" "find_")
run(grep -rhE "#include +<.*[/.]" ${PREFIX}/include)
string(REGEX REPLACE "#include <(Eigen/|unsupported/Eigen/|stdint.h)" "" others "${printed}")
expect_not_in("${others}" "#include")

run(grep -rF -e ${ROOT} -e ${BUILD} ${PREFIX}/lib/cmake EXIT 1)
