pmqs_add_layer(model_report USES model page run)
pmqs_add_unit(pmqs_model_report all COLD
  limit_curve.cpp model_charts.cpp model_page.cpp model_sheets.cpp trained_json.cpp)
