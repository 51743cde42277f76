pmqs_add_layer(stream HEADERS_ONLY USES checks)
