include(${ROOT}/tests/support/script.cmake)

find_program(shlibdeps dpkg-shlibdeps)
if(NOT shlibdeps)
  message("SKIPPED: this test needs dpkg-shlibdeps")
  return()
endif()

run(${CMAKE_CPACK_COMMAND} --config ${BUILD}/CPackConfig.cmake -B .)
file(GLOB deb ${SCRATCH}/*.deb)
file(GLOB tarball ${SCRATCH}/*.tar.gz)
file(REMOVE_RECURSE ${SCRATCH}/_CPack_Packages)

run(dpkg-deb --field ${deb} Depends)
foreach(package libeigen3-dev libstdc++6 libhwy libspdlog zlib1g)
  expect_in("${printed}" ${package})
endforeach()

expect_not_in("${printed}" mpi)

run(dpkg-deb -x ${deb} deb)
run(mkdir tar)
run(tar -xf ${tarball} -C tar --strip-components=1)

foreach(prefix ${SCRATCH}/deb/usr ${SCRATCH}/tar)
  file(GLOB_RECURSE libraries ${prefix}/*.so)
  run(readelf --dynamic ${prefix}/bin/pmqs ${libraries})
  expect_not_in("${printed}" "RUNPATH")
  expect_not_in("${printed}" "RPATH")

  # The loader lists each library that it starts. The scratch folder lies in the build tree itself.
  run(${CMAKE_COMMAND} -E env LD_DEBUG=files
    ${prefix}/bin/pmqs run ${prefix}/share/pmqs/docs/examples/qcnp.json)
  expect_in("${printed}" "calling init: ${prefix}/lib/pmqs/plugins/qcnp.so")
  string(REPLACE ${prefix} "" elsewhere "${printed}")
  expect_not_in("${elsewhere}" ${BUILD})
  file(READ ${SCRATCH}/out/qcnp/result.json result)
  expect_in("${result}" [["status": "converged"]])
endforeach()
