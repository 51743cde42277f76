# The prefix, and the packages made of it. It follows PmqsExport.cmake. The folders are fixed, since
# the program and libpmqs find the plugins by a relative path.
install(TARGETS pmqs DESTINATION bin)
if(TARGET pmqs-mpi)
  # A cluster's MPI is seldom in the system's folders.
  set_target_properties(pmqs-mpi PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS pmqs-mpi DESTINATION bin COMPONENT mpi OPTIONAL)
endif()
install(TARGETS ${exported_targets} EXPORT pmqs DESTINATION lib INCLUDES DESTINATION include)
install(DIRECTORY core/interfaces/pmqs sdk/include/pmqs DESTINATION include)

install(EXPORT pmqs NAMESPACE pmqs:: FILE pmqsTargets.cmake DESTINATION ${package_folder})
foreach(file IN LISTS package_files ITEMS pmqsConfigVersion.cmake)
  install(FILES ${PROJECT_BINARY_DIR}/${package_folder}/${file} DESTINATION ${package_folder})
endforeach()

# Not in share/doc, which container images tell dpkg to leave out. The manual's links keep working.
install(FILES README.md DESTINATION share/pmqs)
install(FILES docs/run.schema.json DESTINATION share/pmqs)
install(DIRECTORY docs DESTINATION share/pmqs USE_SOURCE_PERMISSIONS)
install(DIRECTORY sdk/templates DESTINATION share/pmqs/sdk)
install(FILES LICENSE DESTINATION share/doc/pmqs RENAME copyright)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  # Without pmqs-mpi, which must be built against the MPI that starts it.
  set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};pmqs;Unspecified;/")
  find_program(PMQS_SHLIBDEPS dpkg-shlibdeps)
  if(PMQS_SHLIBDEPS)
    list(APPEND CPACK_GENERATOR DEB)
  endif()
  set(CPACK_PACKAGE_VENDOR "The pmqs authors")
  set(CPACK_PACKAGE_CONTACT ${CPACK_PACKAGE_VENDOR})
  set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "stochastic optimisation with expectation constraints")
  set(CPACK_PACKAGE_DESCRIPTION
    "The pmqs program, its plugins, and the SDK for writing more of them in C++.")
  set(CPACK_SYSTEM_NAME ${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR})
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libeigen3-dev)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake (>= 3.22), g++, make")
  include(CPack)
endif()
