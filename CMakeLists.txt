cmake_minimum_required(VERSION 3.22)
project(pmqs VERSION 0.3.0 LANGUAGES CXX)

option(PMQS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(PMQS_INSTALL "Add the install rules and the packages" ${PROJECT_IS_TOP_LEVEL})
option(PMQS_MPI "Build pmqs-mpi, if MPI is found" ${PROJECT_IS_TOP_LEVEL})
option(PMQS_PYTHON "Build the Python package's extension" OFF)
option(PMQS_HEADER_ONLY_FMT "Compile fmt and spdlog in, and link neither" OFF)
option(PMQS_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Inline functions must not merge across libraries that were built for different processors.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${PMQS_WARNINGS_AS_ERRORS}>:-Werror>)

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 raises these falsely on "text" + std::string, wherever it happens to inline that.
  add_compile_options(-Wno-restrict -Wno-stringop-overflow)
endif()

string(REGEX MATCH -fsanitize PMQS_SANITIZED "${CMAKE_CXX_FLAGS}")

find_program(PMQS_CCACHE ccache)
if(PMQS_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Without the first setting ccache passes over all that uses a precompiled header. With the
  # second, the wheel's build and other checkouts reuse this one's objects.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros
    CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${PMQS_CCACHE})
endif()

include(core/Libraries.cmake)

add_custom_target(product) # the programs, libpmqs and the plugins, without the tests

if(NOT PROJECT_IS_TOP_LEVEL AND NOT PMQS_INSTALL AND NOT PMQS_BUILD_TESTS)
  set_property(DIRECTORY PROPERTY EXCLUDE_FROM_ALL TRUE) # another project builds only what it links
endif()

include(core/Units.cmake)
add_subdirectory(core)
add_subdirectory(sdk)
add_subdirectory(plugins)
add_subdirectory(apps)

include(sdk/cmake/PmqsExport.cmake)
if(PMQS_INSTALL)
  include(sdk/cmake/PmqsInstall.cmake)
endif()

if(PMQS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
