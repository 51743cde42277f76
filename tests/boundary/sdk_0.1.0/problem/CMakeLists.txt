pmqs_add_plugin(my_problem my_problem.cpp)
