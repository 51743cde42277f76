pmqs_add_tests(data_tests
  SOURCES delimited_test.cpp formats_test.cpp kernels_test.cpp operator_test.cpp
  LIBRARIES pmqs_data fmt::fmt hwy::hwy ZLIB::ZLIB)
