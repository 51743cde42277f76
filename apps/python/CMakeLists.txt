execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind 3.1 CONFIG QUIET HINTS ${nanobind_folder})
if(NOT nanobind_FOUND)
  message(FATAL_ERROR
    "The Python package needs nanobind 3:\n  ${Python_EXECUTABLE} -m pip install 'nanobind>=3.1,<4'")
endif()

nanobind_add_module(pmqs_python NB_SUPPRESS_WARNINGS binding/module.cpp)
target_link_libraries(pmqs_python PRIVATE pmqs_entry pmqs_sdk)
target_link_options(pmqs_python PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/binding/exports.map)
set_target_properties(pmqs_python PROPERTIES OUTPUT_NAME host)
target_compile_options(nanobind-static PRIVATE -w -O1) # it is called seldom
set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# Only on request, so that a prefix or a .deb has no Python in it.
install(TARGETS pmqs_python DESTINATION _native COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY pmqs/ DESTINATION . COMPONENT python EXCLUDE_FROM_ALL
  PATTERN __pycache__ EXCLUDE)
