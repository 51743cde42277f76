pmqs_add_plugin(my_projector my_projector.cpp)
