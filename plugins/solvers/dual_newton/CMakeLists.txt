pmqs_add_plugin(dual_newton dual_newton.cpp)
