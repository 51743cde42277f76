pmqs_add_plugin(active_set active_set.cpp)
