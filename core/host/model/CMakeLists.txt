pmqs_add_layer(model USES plugins)
target_link_libraries(pmqs_model PRIVATE Boost::headers)
pmqs_add_unit(pmqs_model all COLD
  audit.cpp bounds.cpp certificates.cpp description_json.cpp examiner.cpp file_form.cpp groupings.cpp
  independence.cpp limit.cpp model_file.cpp new_labels.cpp new_features.cpp new_rows.cpp performance.cpp
  predict_options.cpp predictor.cpp preprocessing_json.cpp remarks.cpp scoring_plugin.cpp threshold.cpp)
