# For the tests that are CMake scripts. Each gets ROOT, BUILD, PMQS and an empty folder SCRATCH.
cmake_minimum_required(VERSION 3.22)

file(REMOVE_RECURSE ${SCRATCH})
file(MAKE_DIRECTORY ${SCRATCH})
unset(ENV{PMQS_PLUGIN_PATH})
unset(ENV{CMAKE_BUILD_TYPE})
# The projects that a test builds keep their own build type, and still compile quickly.
set(ENV{CMAKE_TOOLCHAIN_FILE} ${CMAKE_CURRENT_LIST_DIR}/unoptimised.cmake)

# run(COMMAND... [IN folder] [EXIT status]) fails on any other status, and sets `printed`.
function(run)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "IN;EXIT" "")
  if(NOT DEFINED arg_EXIT)
    set(arg_EXIT 0)
  endif()
  execute_process(COMMAND ${arg_UNPARSED_ARGUMENTS} WORKING_DIRECTORY ${SCRATCH}/${arg_IN}
    RESULT_VARIABLE status OUTPUT_VARIABLE text ERROR_VARIABLE text)
  if(NOT status STREQUAL arg_EXIT)
    message(FATAL_ERROR "${arg_UNPARSED_ARGUMENTS} ended with ${status}, not ${arg_EXIT}:\n${text}")
  endif()
  set(printed "${text}" PARENT_SCOPE)
endfunction()

function(expect_in text part)
  string(FIND "${text}" "${part}" place)
  if(place EQUAL -1)
    message(FATAL_ERROR "'${part}' is missing from:\n${text}")
  endif()
endfunction()

function(expect_not_in text part)
  string(FIND "${text}" "${part}" place)
  if(NOT place EQUAL -1)
    message(FATAL_ERROR "'${part}' must not be in:\n${text}")
  endif()
endfunction()

# Each of the first two may be a formula, since CMake itself has only whole numbers.
function(expect_near actual expected tolerance)
  if("${actual} ${expected}" MATCHES "nan|inf")
    message(FATAL_ERROR "${actual} or ${expected} is not finite")
  endif()
  run(awk "BEGIN { exit !(((${actual}) - (${expected}))^2 <= (${tolerance})^2) }")
endfunction()

# solve(NAME program manifest ARGUMENT...) runs it, and sets NAME_KEY for the keys of the result
# below. The files are in SCRATCH/NAME.
function(solve name program)
  run(${program} run ${ARGN} --out ${name})
  file(READ ${SCRATCH}/${name}/result.json result)
  foreach(key status objective iterations x multipliers)
    string(JSON value GET "${result}" ${key})
    string(REGEX MATCHALL "[^][, \n]+" value "${value}")
    set(${name}_${key} "${value}" PARENT_SCOPE)
  endforeach()
endfunction()

function(expect_all_near actuals expecteds tolerance)
  foreach(actual expected IN ZIP_LISTS actuals expecteds)
    expect_near("${actual}" "${expected}" ${tolerance})
  endforeach()
endfunction()

# Configures and builds the project in SCRATCH/folder as its author would.
function(build folder)
  run(${CMAKE_COMMAND} -B build ${ARGN} IN ${folder})
  run(${CMAKE_COMMAND} --build build IN ${folder})
endfunction()
