pmqs_add_unit(pmqs_host model COLD
  certificates.cpp examiner.cpp model_file.cpp new_rows.cpp prediction.cpp predictor.cpp rates.cpp
  file_form.cpp)
