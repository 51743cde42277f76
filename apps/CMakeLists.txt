find_package(CLI11 REQUIRED)

add_executable(pmqs pmqs/main.cpp pmqs/commands.cpp)
add_dependencies(product pmqs)
target_link_libraries(pmqs PRIVATE pmqs_check pmqs_study CLI11::CLI11)
set_target_properties(pmqs PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set_source_files_properties(pmqs/main.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
