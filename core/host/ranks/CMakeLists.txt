pmqs_add_layer(ranks USES text)
pmqs_add_unit(pmqs_ranks all cores.cpp ranks.cpp)
