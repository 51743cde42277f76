pmqs_add_layer(schedule HEADERS_ONLY USES checks stochastic)
