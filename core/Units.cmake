# Most of the compiler's time goes to library headers, so sources are compiled several at a time,
# and plugins share a precompiled SDK. The linter's build turns that off.
option(PMQS_JOIN_SOURCES "Join sources and precompile headers, for a quicker build" ON)

# For code that runs once, and is slow to optimise.
set(PMQS_COLD $<$<CONFIG:Release>:-O1> $<$<CONFIG:Sanitize>:-O0>)

# pmqs_add_unit(TARGET NAME [COLD | STARTUP] SOURCE...)
#
# Adds the sources as one translation unit, so their local names must differ. A STARTUP unit is
# cold too, but sanitized tests would wait for it each time that they start the program.
function(pmqs_add_unit target name)
  cmake_parse_arguments(PARSE_ARGV 2 arg "COLD;STARTUP" "" "")
  list(TRANSFORM arg_UNPARSED_ARGUMENTS PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ OUTPUT_VARIABLE sources)
  if(PMQS_JOIN_SOURCES)
    set(unit ${CMAKE_CURRENT_BINARY_DIR}/${target}_${name}.cpp)
    foreach(source IN LISTS sources)
      file(RELATIVE_PATH source ${CMAKE_CURRENT_BINARY_DIR} ${source}) # the same in every checkout
      string(APPEND includes "#include \"${source}\"\n")
    endforeach()
    file(CONFIGURE OUTPUT ${unit} CONTENT "${includes}")
    set(sources ${unit})
  endif()
  target_sources(${target} PRIVATE ${sources})
  if(arg_COLD)
    set_source_files_properties(${sources} TARGET_DIRECTORY ${target}
      PROPERTIES COMPILE_OPTIONS "${PMQS_COLD}")
  elseif(arg_STARTUP)
    set_source_files_properties(${sources} TARGET_DIRECTORY ${target}
      PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
endfunction()

# pmqs_share_sdk(PLUGIN...) lets plugins of this build use the precompiled SDK.
function(pmqs_share_sdk)
  if(NOT PMQS_JOIN_SOURCES)
    return()
  endif()
  if(NOT TARGET pmqs_precompiled_sdk)
    # What export.hpp includes, for it holds the plugin's name itself. The helpers are left out:
    # each plugin would instantiate their templates again, whether it uses them or not.
    file(STRINGS ${PROJECT_SOURCE_DIR}/sdk/include/pmqs/export.hpp headers REGEX "^#include \"")
    list(TRANSFORM headers REPLACE "#include \"(.*)\"" "<\\1>")
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/precompiled_sdk.cpp CONTENT "")
    add_library(pmqs_precompiled_sdk OBJECT ${PROJECT_BINARY_DIR}/precompiled_sdk.cpp)
    target_link_libraries(pmqs_precompiled_sdk PRIVATE pmqs::sdk)
    target_precompile_headers(pmqs_precompiled_sdk PRIVATE ${headers})
  endif()
  foreach(plugin IN LISTS ARGN)
    target_precompile_headers(${plugin}_plugin REUSE_FROM pmqs_precompiled_sdk)
  endforeach()
endfunction()
