pmqs_add_unit(pmqs_host report COLD
  axis.cpp markup.cpp model_sheets.cpp page.cpp run_report.cpp sheet.cpp statistics.cpp styles.cpp
  svg.cpp)
