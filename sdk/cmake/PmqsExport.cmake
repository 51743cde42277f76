# Makes the build tree a CMake package. It lies where it does in a prefix, so that `pmqs new` finds
# either from the program's own place.
include(CMakePackageConfigHelpers)

set(package_folder lib/cmake/pmqs)
set(package_files pmqsConfig.cmake PmqsAddPlugin.cmake plugin.map)
set(exported_targets pmqs_interfaces pmqs_sdk pmqs_embedding)

set_target_properties(pmqs_interfaces PROPERTIES EXPORT_NAME interfaces)
set_target_properties(pmqs_sdk PROPERTIES EXPORT_NAME sdk)

export(TARGETS ${exported_targets} NAMESPACE pmqs::
  FILE ${PROJECT_BINARY_DIR}/${package_folder}/pmqsTargets.cmake)
write_basic_package_version_file(${PROJECT_BINARY_DIR}/${package_folder}/pmqsConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion)
foreach(file IN LISTS package_files)
  configure_file(${CMAKE_CURRENT_LIST_DIR}/${file} ${package_folder}/${file} COPYONLY)
endforeach()
