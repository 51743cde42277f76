pmqs_add_layer(policy HEADERS_ONLY)
