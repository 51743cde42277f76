pmqs_add_plugin(objective objective.cpp)
