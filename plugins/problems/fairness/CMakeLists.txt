pmqs_add_plugin(fairness fairness.cpp)
