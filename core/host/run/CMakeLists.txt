pmqs_add_layer(run USES plugins sampling)
pmqs_add_unit(pmqs_run configuration COLD configuration.cpp warm_start.cpp)
pmqs_add_unit(pmqs_run loop
  assembly.cpp assessment.cpp closing.cpp ending.cpp feature_units.cpp judgement.cpp
  l1_split.cpp monitor.cpp requirements.cpp rounds.cpp run.cpp witnesses.cpp work_log.cpp
  work_report.cpp)
