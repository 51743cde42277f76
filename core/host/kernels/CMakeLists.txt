add_library(pmqs_kernels STATIC dense.cpp elementary.cpp sparse.cpp)
target_include_directories(pmqs_kernels PUBLIC ${PROJECT_SOURCE_DIR}/core)
target_link_libraries(pmqs_kernels PRIVATE hwy::hwy)
