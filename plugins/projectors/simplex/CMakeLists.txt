pmqs_add_plugin(simplex simplex.cpp)
