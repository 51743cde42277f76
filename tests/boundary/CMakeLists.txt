enable_language(C)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)

# Each release's layouts hold in its frozen header and in today's, or else the build fails.
foreach(release abi_1 abi_0.2.0)
  add_library(${release}_frozen OBJECT ${release}/layout.c)
  add_library(${release}_live OBJECT ${release}/layout.c)
  target_include_directories(${release}_frozen PRIVATE ${release})
  target_include_directories(${release}_live PRIVATE ${PROJECT_SOURCE_DIR}/core/interfaces/pmqs)
endforeach()

# It sees the frozen header and nothing else of ours.
add_library(plain_c MODULE plain_c.c)
set_target_properties(plain_c PROPERTIES PREFIX "" SUFFIX .so)
configure_file(plain_c.plugin.json plain_c.plugin.json COPYONLY)
pmqs_add_script_test("A plugin in plain C, built against the frozen header, runs" plain_c.cmake
  -DPLUGINS=${CMAKE_CURRENT_BINARY_DIR})

pmqs_add_script_test("A plugin's own exception is printed, and the program exits cleanly"
  exceptions.cmake -DPLUGINS=$<TARGET_FILE_DIR:faulty_plugin>)
if(NOT PMQS_SANITIZED)
  pmqs_add_script_test("An AVX2 plugin works in a baseline host" foreign.cmake -DKIND=avx2)
  pmqs_add_script_test("A clang plugin works in this host" foreign.cmake -DKIND=clang)

  add_subdirectory(sdk_0.1.0)
  pmqs_add_script_test("Plugins written for 0.1.0 build and run" released_sources.cmake
    -DPLUGINS=${CMAKE_CURRENT_BINARY_DIR}/sdk_0.1.0)
endif()

add_executable(outlive_registry outlive_registry.cpp)
target_link_libraries(outlive_registry PRIVATE pmqs_plugins)
add_test(NAME "A plugin's object outlives the registry"
  COMMAND outlive_registry $<TARGET_FILE_DIR:ball_plugin>)
