pmqs_add_layer(checks HEADERS_ONLY USES solves)
