pmqs_add_plugin(my_solver my_solver.cpp)
