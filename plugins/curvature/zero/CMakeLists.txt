pmqs_add_plugin(zero zero.cpp)
