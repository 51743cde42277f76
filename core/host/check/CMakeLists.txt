pmqs_add_layer(check USES run)
pmqs_add_unit(pmqs_check all COLD
  assumptions.cpp calls.cpp check.cpp constants.cpp curvature.cpp cut_solver.cpp derivatives.cpp
  findings.cpp hessian.cpp projector.cpp resuming.cpp solver.cpp steps.cpp subject.cpp)
