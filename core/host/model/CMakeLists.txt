pmqs_add_layer(model USES plugins)
target_link_libraries(pmqs_model PRIVATE Boost::headers)
pmqs_add_unit(pmqs_model all COLD
  certificates.cpp examiner.cpp file_form.cpp model_file.cpp new_rows.cpp predictor.cpp rates.cpp
  scoring_plugin.cpp)
