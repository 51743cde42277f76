pmqs_add_layer(kernels)
target_link_libraries(pmqs_kernels PRIVATE hwy::hwy)
# Highway includes each source once for each instruction set, so they cannot be joined.
target_sources(pmqs_kernels PRIVATE coded.cpp dense.cpp elementary.cpp narrow.cpp sparse.cpp)
