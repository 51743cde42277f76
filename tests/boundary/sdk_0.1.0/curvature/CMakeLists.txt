pmqs_add_plugin(my_curvature my_curvature.cpp)
