add_executable(pmqs pmqs/main.cpp pmqs/commands.cpp pmqs/process.cpp)
add_dependencies(product pmqs)
target_link_libraries(pmqs PRIVATE pmqs_check pmqs_study CLI11::CLI11)
set_target_properties(pmqs PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_compile_options(pmqs PRIVATE ${PMQS_COLD})

# `pmqs new` carries its templates with it.
set(template_root ${PROJECT_SOURCE_DIR}/sdk/templates)
file(GLOB templates CONFIGURE_DEPENDS RELATIVE ${template_root}
  ${template_root}/*.in ${template_root}/*/*.cpp ${template_root}/*/*.json)
foreach(template IN LISTS templates)
  file(READ ${template_root}/${template} text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${template_root}/${template})
  string(APPEND template_entries "    {\"${template}\", R\"template(${text})template\"},\n")
endforeach()
configure_file(pmqs/scaffold.templates.in scaffold.templates.inc @ONLY)
target_sources(pmqs PRIVATE pmqs/scaffold.cpp)
set_source_files_properties(pmqs/scaffold.cpp PROPERTIES
  INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})

if(PMQS_PYTHON)
  add_subdirectory(python)
endif()
