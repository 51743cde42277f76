# pmqs_add_layer(NAME [USES LAYER...])
#
# Makes the current folder, core/host/NAME, the library pmqs_NAME. Its files may include the headers
# of the layers that it uses, and of those that they use. Any other include fails the build.
function(pmqs_add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" USES)
  set(allowed ${name})
  foreach(used IN LISTS arg_USES)
    get_target_property(below pmqs_${used} PMQS_LAYERS) # an error unless it was added before
    list(APPEND allowed ${below})
  endforeach()
  list(REMOVE_DUPLICATES allowed)

  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/CheckLayer.cmake)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS *.cpp *.hpp)
  add_custom_command(OUTPUT includes.checked DEPENDS ${files} ${script}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR} "-DALLOWED=${allowed}" -P ${script}
    COMMAND ${CMAKE_COMMAND} -E touch includes.checked
    COMMENT "Checking the includes of the layer ${name}" VERBATIM)

  add_library(pmqs_${name} STATIC ${CMAKE_CURRENT_BINARY_DIR}/includes.checked)
  set_target_properties(pmqs_${name} PROPERTIES PMQS_LAYERS "${allowed}")
  target_include_directories(pmqs_${name} PUBLIC ${PROJECT_SOURCE_DIR}/core)
  list(TRANSFORM arg_USES PREPEND pmqs_)
  target_link_libraries(pmqs_${name} PUBLIC ${arg_USES})
endfunction()
