# A plugin of each role, as written for pmqs 0.1.0. They must build for ever, so never edit them.
set(PMQS_PLUGIN_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_compile_options(-O0)
foreach(role problem algorithm curvature projector solver metric)
  add_subdirectory(${role})
endforeach()
