pmqs_add_plugin(violation violation.cpp)
