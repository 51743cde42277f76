pmqs_add_layer(schedule HEADERS_ONLY USES stream checks stochastic)
