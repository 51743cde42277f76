pmqs_add_layer(report USES model run)
pmqs_add_unit(pmqs_report all COLD
  axis.cpp markup.cpp model_sheets.cpp page.cpp result_files.cpp run_report.cpp sheet.cpp
  statistics.cpp styles.cpp summary.cpp svg.cpp trace_file.cpp)
