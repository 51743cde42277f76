# Builds the solver apg with other tools than the host's, against the build tree's package. It
# allocates Eigen vectors, borrows the host's, and calls back into other plugins.
include(${ROOT}/tests/support/script.cmake)

if(KIND STREQUAL "avx2")
  file(STRINGS /proc/cpuinfo has_avx2 REGEX " avx2" LIMIT_COUNT 1)
  if(NOT has_avx2)
    message("SKIPPED: this test needs a processor with AVX2")
    return()
  endif()
  set(ENV{CXXFLAGS} "-mavx2 -mfma")
  set(witness EIGEN_VECTORIZE_AVX2)
else()
  find_program(clang NAMES clang++-19 clang++)
  if(NOT clang)
    message("SKIPPED: this test needs clang++")
    return()
  endif()
  set(ENV{CXX} ${clang})
  set(witness __clang__)
endif()

run(${PMQS} new solver foreign)
set(apg ${ROOT}/plugins/solvers/apg/apg)
file(WRITE ${SCRATCH}/foreign/foreign.cpp
  "#include \"${apg}.cpp\"\n#ifndef ${witness}\n#error built with the wrong tools\n#endif\n")
file(READ ${apg}.plugin.json manifest)
string(REPLACE apg foreign manifest "${manifest}")
file(WRITE ${SCRATCH}/foreign/foreign.plugin.json "${manifest}")
build(foreign)

# With an odd n the columns of the host's matrices are not aligned.
set(arguments foreign/run.json --set problem.n=13
  --set algorithm.schedule=practical --set stop.iterations=20)
solve(found ${PMQS} ${arguments})
solve(known ${PMQS} ${arguments} --set solver=apg)
expect_near(${found_iterations} 20 0)
expect_all_near("${found_x}" "${known_x}" 1e-7)
