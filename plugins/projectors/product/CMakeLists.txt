pmqs_add_plugin(product product.cpp)
