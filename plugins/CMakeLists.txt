set(PMQS_PLUGIN_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/pmqs/plugins)

# Each folder ROLE/NAME is one plugin.
file(GLOB plugin_lists CONFIGURE_DEPENDS */*/CMakeLists.txt)
foreach(plugin_list IN LISTS plugin_lists)
  cmake_path(GET plugin_list PARENT_PATH plugin_folder)
  cmake_path(GET plugin_folder FILENAME plugin_name)
  add_subdirectory(${plugin_folder})
  pmqs_share_sdk(${plugin_name})
  add_dependencies(product ${plugin_name}_plugin)
  if(NOT PROJECT_IS_TOP_LEVEL)
    add_dependencies(pmqs_embedding ${plugin_name}_plugin) # it solves nothing without them
  endif()
  if(PMQS_INSTALL)
    install(TARGETS ${plugin_name}_plugin DESTINATION lib/pmqs/plugins)
    install(FILES ${plugin_folder}/${plugin_name}.plugin.json DESTINATION lib/pmqs/plugins)
  endif()
endforeach()
