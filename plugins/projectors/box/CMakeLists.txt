pmqs_add_plugin(box box.cpp)
