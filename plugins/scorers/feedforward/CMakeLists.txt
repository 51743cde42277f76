pmqs_add_plugin(feedforward feedforward.cpp)
