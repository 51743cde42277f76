set(PMQS_PLUGIN_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/pmqs/plugins)

# Each folder ROLE/NAME is one plugin.
file(GLOB plugin_lists CONFIGURE_DEPENDS */*/CMakeLists.txt)
foreach(plugin_list IN LISTS plugin_lists)
  cmake_path(GET plugin_list PARENT_PATH plugin_folder)
  add_subdirectory(${plugin_folder})
endforeach()
