include(${ROOT}/tests/support/script.cmake)

run(${CMAKE_COMMAND} -S ${ROOT} -B build -DPMQS_PYTHON=ON -DCMAKE_DISABLE_FIND_PACKAGE_hwy=ON
  -DCMAKE_DISABLE_FIND_PACKAGE_ZLIB=ON -DCMAKE_DISABLE_FIND_PACKAGE_Python=ON EXIT 1)
expect_in("${printed}" "apt-get install libhwy-dev zlib1g-dev python3-dev\n")
