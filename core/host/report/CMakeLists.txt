set(sources
  axis.cpp markup.cpp model_sheets.cpp page.cpp run_report.cpp sheet.cpp statistics.cpp styles.cpp
  svg.cpp)
target_sources(pmqs_host PRIVATE ${sources})
set_source_files_properties(${sources} TARGET_DIRECTORY pmqs_host
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
