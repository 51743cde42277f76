pmqs_add_layer(entry USES checkpoint report)
pmqs_add_unit(pmqs_entry all COLD audit.cpp curve.cpp predict.cpp solve.cpp)
