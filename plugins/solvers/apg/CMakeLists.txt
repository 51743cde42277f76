pmqs_add_plugin(apg apg.cpp)
