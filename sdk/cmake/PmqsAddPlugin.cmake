# pmqs_add_plugin(NAME SOURCE...)
#
# Builds NAME.so as the target NAME_plugin, and copies NAME.plugin.json from the current source
# folder beside it: into PMQS_PLUGIN_OUTPUT_DIRECTORY if set, else the current build folder.
function(pmqs_add_plugin name)
  set(folder ${CMAKE_CURRENT_BINARY_DIR})
  if(PMQS_PLUGIN_OUTPUT_DIRECTORY)
    set(folder ${PMQS_PLUGIN_OUTPUT_DIRECTORY})
  endif()

  add_library(${name}_plugin MODULE ${ARGN})
  target_link_libraries(${name}_plugin PRIVATE pmqs::sdk)
  target_compile_definitions(${name}_plugin PRIVATE PMQS_PLUGIN_NAME="${name}")
  set_target_properties(${name}_plugin PROPERTIES
    OUTPUT_NAME ${name} PREFIX "" SUFFIX .so
    LIBRARY_OUTPUT_DIRECTORY $<1:${folder}>
    C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  if(NOT APPLE)
    # Hidden visibility alone still exports the standard library's templates.
    target_link_options(${name}_plugin PRIVATE
      LINKER:--version-script=${CMAKE_CURRENT_FUNCTION_LIST_DIR}/plugin.map)
    if(NOT CMAKE_CXX_FLAGS MATCHES -fsanitize) # a sanitizer's runtime comes with the program
      target_link_options(${name}_plugin PRIVATE LINKER:--no-undefined)
    endif()
  endif()
  configure_file(${name}.plugin.json ${folder}/${name}.plugin.json COPYONLY)
endfunction()
