foreach(schema manifest/run manifest/plugin data/data study/study)
  cmake_path(GET schema FILENAME name)
  file(READ ${schema}.schema.json text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${schema}.schema.json)
  string(APPEND schema_definitions "const std::string_view ${name} = R\"json(${text})json\";\n")
endforeach()
configure_file(manifest/schemas.cpp.in schemas.cpp @ONLY)

add_library(pmqs_host STATIC ${CMAKE_CURRENT_BINARY_DIR}/schemas.cpp)
target_include_directories(pmqs_host SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_compile_definitions(pmqs_host
  PUBLIC PMQS_VERSION="${PROJECT_VERSION}"
  PRIVATE BOOST_DLL_USE_STD_FS PMQS_PLUGINS_FROM_PROGRAM="../lib/pmqs/plugins")
target_link_libraries(pmqs_host
  PUBLIC pmqs_text pmqs_data nlohmann_json::nlohmann_json
  PRIVATE Boost::headers Threads::Threads ZLIB::ZLIB ${CMAKE_DL_LIBS})

pmqs_add_unit(pmqs_host pattern COLD manifest/pattern.cpp)
pmqs_add_unit(pmqs_host manifests STARTUP
  manifest/json.cpp manifest/run_manifest.cpp manifest/schema.cpp manifest/setting.cpp
  manifest/subschema.cpp manifest/validation.cpp
  plugins/catalogue.cpp plugins/library.cpp plugins/matching.cpp plugins/plugin_info.cpp
  plugins/registry.cpp run/configuration.cpp run/warm_start.cpp)
pmqs_add_unit(pmqs_host folder COLD
  checkpoint/checkpoint_file.cpp checkpoint/identity.cpp output/files.cpp output/run_folder.cpp)
pmqs_add_unit(pmqs_host files COLD
  output/csv.cpp output/result_files.cpp output/summary.cpp output/trace_reader.cpp)
pmqs_add_unit(pmqs_host run
  checkpoint/checkpointer.cpp checkpoint/problem_probe.cpp
  run/assembly.cpp run/assessment.cpp run/judgement.cpp run/monitor.cpp run/rounds.cpp run/run.cpp
  run/requirements.cpp
  run/feature_units.cpp
  sampling/draws.cpp sampling/joined_hessians.cpp sampling/ordered_work.cpp sampling/rank_team.cpp
  sampling/sampled_estimator.cpp sampling/sampler.cpp)

add_subdirectory(embedding)
add_subdirectory(model)
add_subdirectory(report)
add_subdirectory(study)
add_subdirectory(check)
