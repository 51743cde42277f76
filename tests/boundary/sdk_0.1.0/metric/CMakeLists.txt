pmqs_add_plugin(my_metric my_metric.cpp)
