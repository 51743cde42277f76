pmqs_add_plugin(mlalm mlalm.cpp)
