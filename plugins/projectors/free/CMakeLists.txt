pmqs_add_plugin(free free.cpp)
