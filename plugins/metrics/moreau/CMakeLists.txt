pmqs_add_plugin(moreau moreau.cpp)
