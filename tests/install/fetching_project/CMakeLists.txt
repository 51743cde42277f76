cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)
enable_testing()

include(FetchContent)
FetchContent_Declare(pmqs GIT_REPOSITORY ${URL} GIT_TAG main)
FetchContent_MakeAvailable(pmqs)

pmqs_add_plugin(faulty faulty.cpp)

add_executable(program EXCLUDE_FROM_ALL main.cpp)
target_link_libraries(program PRIVATE pmqs::host)
