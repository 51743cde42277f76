pmqs_add_plugin(newsvendor newsvendor.cpp)
