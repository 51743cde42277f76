pmqs_add_layer(bundle HEADERS_ONLY USES problem)
