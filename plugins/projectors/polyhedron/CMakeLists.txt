pmqs_add_plugin(polyhedron polyhedron.cpp)
