foreach(schema run plugin ../data/data study)
  cmake_path(GET schema FILENAME name)
  file(READ ${schema}.schema.json text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${schema}.schema.json)
  string(APPEND schema_definitions "const std::string_view ${name} = R\"json(${text})json\";\n")
endforeach()
configure_file(schemas.cpp.in schemas.cpp @ONLY)

pmqs_add_layer(manifest USES data)
target_sources(pmqs_manifest PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/schemas.cpp)
pmqs_add_unit(pmqs_manifest pattern COLD pattern.cpp)
pmqs_add_unit(pmqs_manifest all STARTUP
  json.cpp run_manifest.cpp schema.cpp setting.cpp subschema.cpp validation.cpp)
