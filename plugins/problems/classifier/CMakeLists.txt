pmqs_add_plugin(classifier classifier.cpp)
