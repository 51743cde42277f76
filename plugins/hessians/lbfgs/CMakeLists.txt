pmqs_add_plugin(lbfgs lbfgs.cpp)
