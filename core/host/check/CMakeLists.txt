add_library(pmqs_check STATIC)
target_link_libraries(pmqs_check PUBLIC pmqs_host PRIVATE Threads::Threads)
pmqs_add_unit(pmqs_check all COLD
  assumptions.cpp calls.cpp check.cpp constants.cpp curvature.cpp derivatives.cpp findings.cpp
  projector.cpp resuming.cpp solver.cpp steps.cpp subject.cpp)
