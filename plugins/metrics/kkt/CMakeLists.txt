pmqs_add_plugin(kkt kkt.cpp)
