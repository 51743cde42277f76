pmqs_add_plugin(pmqsopt pmqsopt.cpp)
