pmqs_add_plugin(stoc_ialm stoc_ialm.cpp)
