execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind 3.1 CONFIG QUIET HINTS ${nanobind_folder})
if(NOT nanobind_FOUND)
  message(FATAL_ERROR
    "The Python package needs nanobind 3:\n  ${Python_EXECUTABLE} -m pip install 'nanobind>=3.1,<4'")
endif()

# With nanobind's own package as the backend, one module serves every Python from 3.11 on.
nanobind_add_module(pmqs_python NB_SUPPRESS_WARNINGS BACKEND_MODULE nanobind_backend
  BACKEND_PYPI nanobind_backend STABLE_ABI_VERSION 3.11 binding/module.cpp)
target_link_libraries(pmqs_python PRIVATE pmqs_check pmqs_entry pmqs_sdk)
target_link_options(pmqs_python PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/binding/exports.map)
set_target_properties(pmqs_python PROPERTIES OUTPUT_NAME host)

# Only on request, so that a prefix or a .deb has no Python in it.
install(TARGETS pmqs_python DESTINATION _native COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY pmqs/ DESTINATION . COMPONENT python EXCLUDE_FROM_ALL
  PATTERN __pycache__ EXCLUDE)

# The wheel carries these libraries, or code of theirs, and so the full texts of their licences.
function(pmqs_install_notice library)
  install(FILES ${ARGN} DESTINATION share/doc/${library} COMPONENT python EXCLUDE_FROM_ALL OPTIONAL)
endfunction()

file(GLOB nanobind_licence ${nanobind_DIR}/../../nanobind-*.dist-info/licenses/LICENSE)
pmqs_install_notice(nanobind ${nanobind_licence})
if(PMQS_NOTICES) # a folder with a folder for each library
  install(DIRECTORY ${PMQS_NOTICES}/ DESTINATION share/doc COMPONENT python EXCLUDE_FROM_ALL)
else()
  foreach(package libboost${Boost_VERSION_MAJOR}.${Boost_VERSION_MINOR}-dev libcli11-dev
      libdeflate-dev libeigen3-dev libfast-float-dev libfmt-dev libhwy-dev librandom123-dev
      libspdlog-dev libutf8proc-dev nlohmann-json3-dev)
    pmqs_install_notice(${package} /usr/share/doc/${package}/copyright)
  endforeach()
  # Debian's files only point to these.
  pmqs_install_notice(libhwy-dev /usr/share/common-licenses/Apache-2.0)
  pmqs_install_notice(libfast-float-dev /usr/share/common-licenses/Apache-2.0)
  pmqs_install_notice(libeigen3-dev /usr/share/common-licenses/MPL-2.0)
endif()
