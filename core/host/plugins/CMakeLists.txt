pmqs_add_layer(plugins USES manifest)
target_compile_definitions(pmqs_plugins PUBLIC BOOST_DLL_USE_STD_FS)
target_link_libraries(pmqs_plugins PRIVATE Boost::headers ${CMAKE_DL_LIBS})
pmqs_add_unit(pmqs_plugins all COLD
  catalogue.cpp library.cpp matching.cpp plugin_info.cpp registry.cpp)
