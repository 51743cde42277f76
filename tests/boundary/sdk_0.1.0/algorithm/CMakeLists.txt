pmqs_add_plugin(my_algorithm my_algorithm.cpp)
