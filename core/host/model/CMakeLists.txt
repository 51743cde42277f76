set(sources
  certificates.cpp examiner.cpp model_file.cpp new_rows.cpp prediction.cpp predictor.cpp rates.cpp)
target_sources(pmqs_host PRIVATE ${sources})
set_source_files_properties(${sources} TARGET_DIRECTORY pmqs_host
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
