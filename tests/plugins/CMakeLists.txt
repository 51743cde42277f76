# Plugins that only the tests use.
pmqs_add_plugin(quadratic quadratic.cpp)
pmqs_add_plugin(hock_schittkowski hock_schittkowski.cpp)
pmqs_add_plugin(faulty faulty.cpp)
pmqs_add_plugin(row_reader row_reader.cpp)
pmqs_add_plugin(conic conic.cpp)
pmqs_add_plugin(conic_scorer conic_scorer.cpp)
pmqs_share_sdk(quadratic hock_schittkowski faulty row_reader conic conic_scorer)

# The test that uses it writes its manifests.
add_library(counting MODULE counting.cpp)
target_link_libraries(counting PRIVATE pmqs::sdk)
target_compile_options(counting PRIVATE -O0)
set_target_properties(counting PROPERTIES PREFIX "" SUFFIX .so)

add_library(future_abi MODULE future_abi.cpp)
target_link_libraries(future_abi PRIVATE pmqs_interfaces)
set_target_properties(future_abi PROPERTIES PREFIX "" SUFFIX .so)
