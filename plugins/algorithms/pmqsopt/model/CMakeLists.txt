pmqs_add_layer(model HEADERS_ONLY USES problem)
