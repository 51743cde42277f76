pmqs_add_plugin(exact exact.cpp)
