# pmqs_add_layer(NAME [HEADERS_ONLY] [USES LAYER...])
#
# Makes the current folder, PARENT/NAME, a library: pmqs_NAME in the host, and else PARENT_NAME. Its
# files may include the headers of the layers that it uses, and of those that they use, by paths
# that begin with PARENT. Any other include fails the build.
function(pmqs_add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg HEADERS_ONLY "" USES)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH folder)
  cmake_path(GET folder FILENAME parent)
  cmake_path(GET folder PARENT_PATH root)
  string(REGEX REPLACE ^host$ pmqs prefix ${parent})
  set(target ${prefix}_${name})
  set(allowed ${name})
  list(TRANSFORM arg_USES PREPEND ${prefix}_)
  foreach(used IN LISTS arg_USES)
    get_target_property(below ${used} PMQS_LAYERS) # an error unless it was added before
    list(APPEND allowed ${below})
  endforeach()
  list(REMOVE_DUPLICATES allowed)

  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/CheckLayer.cmake)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS *.cpp *.hpp)
  add_custom_command(OUTPUT includes.checked DEPENDS ${files} ${script}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR} -DPARENT=${parent}
      "-DALLOWED=${allowed}" -P ${script}
    COMMAND ${CMAKE_COMMAND} -E touch includes.checked
    COMMENT "Checking the includes of the layer ${name}" VERBATIM)

  if(arg_HEADERS_ONLY)
    add_library(${target} INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/includes.checked)
    set(scope INTERFACE)
  else()
    add_library(${target} STATIC ${CMAKE_CURRENT_BINARY_DIR}/includes.checked)
    set(scope PUBLIC)
  endif()
  set_target_properties(${target} PROPERTIES PMQS_LAYERS "${allowed}")
  target_include_directories(${target} ${scope} ${root})
  target_link_libraries(${target} ${scope} ${arg_USES})
endfunction()
