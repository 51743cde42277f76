pmqs_add_layer(data USES kernels ranks)
target_link_libraries(pmqs_data
  PUBLIC nlohmann_json::nlohmann_json
  PRIVATE FastFloat::fast_float Iconv::Iconv ZLIB::ZLIB ${DEFLATE_LIBRARY})
target_include_directories(pmqs_data SYSTEM PRIVATE ${DEFLATE_INCLUDE_DIR})

pmqs_add_unit(pmqs_data options COLD options.cpp path_text.cpp)
pmqs_add_unit(pmqs_data readers
  readers/arff.cpp readers/byte_stream.cpp readers/cell_rows.cpp readers/code_page.cpp
  readers/column_builder.cpp readers/column_pooling.cpp
  readers/delimited.cpp readers/dialect.cpp readers/footer.cpp readers/idx.cpp readers/libsvm.cpp
  readers/libsvm_rows.cpp readers/read_table.cpp readers/records.cpp readers/table_builder.cpp
  readers/other_formats.cpp readers/other_tables.cpp readers/text_lines.cpp
  table/column_values.cpp table/missing_values.cpp table/narrow_values.cpp
  table/same_value.cpp table/spelling.cpp)
pmqs_add_unit(pmqs_data features
  copies.cpp data_set.cpp fingerprint.cpp holdout.cpp labels.cpp lent_data.cpp partition.cpp
  row_list.cpp row_weights.cpp selector.cpp time_order.cpp
  arrays/arrays.cpp arrays/matrix.cpp
  features/derived_columns.cpp features/encoding.cpp features/feature_matrix.cpp
  features/moments.cpp features/rare_features.cpp features/row_subset.cpp features/scaling.cpp
  table/dates.cpp table/stored_matrix.cpp table/table.cpp)
pmqs_add_unit(pmqs_data blocks features/row_blocks.cpp)
