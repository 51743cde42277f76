pmqs_add_layer(stochastic HEADERS_ONLY USES problem)
