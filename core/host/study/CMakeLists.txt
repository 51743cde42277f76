pmqs_add_layer(study USES entry)
pmqs_add_unit(pmqs_study all COLD
  collect.cpp conduct.cpp figures.cpp job_work.cpp plan.cpp rank_runner.cpp rank_worker.cpp
  shared_data.cpp study.cpp study_files.cpp tables.cpp thread_runner.cpp)
