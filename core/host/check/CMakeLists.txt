pmqs_add_layer(check USES run)
pmqs_add_unit(pmqs_check all COLD
  assumptions.cpp calls.cpp check.cpp constants.cpp curvature.cpp derivatives.cpp findings.cpp
  projector.cpp resuming.cpp solver.cpp steps.cpp subject.cpp)
