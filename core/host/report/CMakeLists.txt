pmqs_add_layer(report USES model_report)
pmqs_add_unit(pmqs_report all COLD
  result_files.cpp run_report.cpp statistics.cpp summary.cpp trace_file.cpp)
