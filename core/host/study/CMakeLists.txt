add_library(pmqs_study STATIC)
target_link_libraries(pmqs_study PUBLIC pmqs_host PRIVATE Threads::Threads)
pmqs_add_unit(pmqs_study all COLD
  collect.cpp conduct.cpp figures.cpp job_work.cpp plan.cpp rank_runner.cpp rank_worker.cpp
  shared_data.cpp study.cpp study_files.cpp tables.cpp thread_runner.cpp)
