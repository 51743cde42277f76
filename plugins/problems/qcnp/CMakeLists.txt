pmqs_add_plugin(qcnp qcnp.cpp)
