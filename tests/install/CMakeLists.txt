# Only for compile_commands.json, which the linter reads. The tests build the templates as users do.
file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/sdk/templates/*/*.cpp)
add_library(pmqs_templates OBJECT EXCLUDE_FROM_ALL ${templates})
target_link_libraries(pmqs_templates PRIVATE pmqs::sdk)

pmqs_add_script_test("pmqs new refuses a bad role or name" refusals.cmake)
pmqs_add_script_test("Missing libraries are named by their packages" missing_libraries.cmake)
pmqs_add_script_test("An include that points up the host's layers fails the build" layers.cmake)
pmqs_add_script_test("Another project takes pmqs through FetchContent" fetch_content.cmake)

if(NOT PMQS_INSTALL)
  return()
endif()

pmqs_add_script_test("The packages run without the build tree" packages.cmake)

set(prefix "-DPREFIX=${CMAKE_CURRENT_BINARY_DIR}/scratch/moved prefix")
set(title "An installed prefix can be moved")
pmqs_add_script_test(${title} prefix.cmake ${prefix})
set_tests_properties(${title} PROPERTIES FIXTURES_SETUP prefix)

set(title "A program links the installed host")
pmqs_add_script_test(${title} embedding.cmake ${prefix})
set_tests_properties(${title} PROPERTIES FIXTURES_REQUIRED prefix)

foreach(role problem algorithm curvature hessian projector solver metric)
  set(title "A new ${role} builds, passes its check and runs")
  pmqs_add_script_test(${title} new_plugin.cmake ${prefix} -DROLE=${role})
  set_tests_properties(${title} PROPERTIES FIXTURES_REQUIRED prefix)
endforeach()
