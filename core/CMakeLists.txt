add_library(pmqs_interfaces INTERFACE)
target_include_directories(pmqs_interfaces INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/interfaces>)
target_compile_features(pmqs_interfaces INTERFACE cxx_std_20)
target_link_libraries(pmqs_interfaces INTERFACE Eigen3::Eigen)

include(Layers.cmake)
add_subdirectory(host)
