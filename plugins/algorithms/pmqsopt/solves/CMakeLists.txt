pmqs_add_layer(solves HEADERS_ONLY USES descent)
