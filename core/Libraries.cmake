# Finds the system's libraries. If some are missing, one message names all their Debian packages.
set(missing_packages "")

# A macro, so that what find_package sets reaches the caller.
macro(pmqs_find debian_package name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    list(APPEND missing_packages ${debian_package})
  endif()
endmacro()

find_package(Iconv REQUIRED) # these two come with the C library
find_package(Threads REQUIRED)

pmqs_find(libboost-dev Boost 1.74 CONFIG)
pmqs_find(libcli11-dev CLI11)
pmqs_find(libeigen3-dev Eigen3 NO_MODULE)
pmqs_find(libfast-float-dev FastFloat)
pmqs_find(libfmt-dev fmt)
pmqs_find(libhwy-dev hwy 1.0)
pmqs_find(nlohmann-json3-dev nlohmann_json 3.9)
pmqs_find(zlib1g-dev ZLIB)
if(fmt_FOUND)
  pmqs_find(libspdlog-dev spdlog)
else()
  list(APPEND missing_packages libspdlog-dev) # looking for it would end in its own error about fmt
endif()
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h)
if(NOT RANDOM123_INCLUDE_DIR)
  list(APPEND missing_packages librandom123-dev)
endif()
find_library(DEFLATE_LIBRARY deflate)
find_path(DEFLATE_INCLUDE_DIR libdeflate.h)
if(NOT DEFLATE_LIBRARY OR NOT DEFLATE_INCLUDE_DIR)
  list(APPEND missing_packages libdeflate-dev)
endif()
find_library(UTF8PROC_LIBRARY utf8proc)
find_path(UTF8PROC_INCLUDE_DIR utf8proc.h)
if(NOT UTF8PROC_LIBRARY OR NOT UTF8PROC_INCLUDE_DIR)
  list(APPEND missing_packages libutf8proc-dev)
endif()
if(PMQS_BUILD_TESTS)
  pmqs_find(catch2 Catch2)
endif()
if(PMQS_PYTHON)
  pmqs_find(python3-dev Python 3.11 COMPONENTS Interpreter Development.Module)
endif()

if(PMQS_MPI)
  set(MPI_CXX_SKIP_MPICXX ON) # only the C functions are used
  find_package(MPI 3.0 COMPONENTS CXX QUIET)
  if(NOT MPI_CXX_FOUND)
    message(STATUS "pmqs-mpi is not built, since MPI is missing (on Debian: libopenmpi-dev)")
  endif()
endif()

if(missing_packages)
  list(JOIN missing_packages " " missing_packages)
  message(FATAL_ERROR "pmqs needs libraries that are missing or too old. On Debian and Ubuntu:\n"
    "  sudo apt-get install ${missing_packages}\n"
    "Elsewhere, install what those packages hold.")
endif()
