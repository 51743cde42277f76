pmqs_add_tests(pmqs_study_tests LIBRARIES pmqs_test_runs pmqs_study SOURCES
  report_test.cpp study_test.cpp)
