pmqs_add_layer(steps HEADERS_ONLY USES bundle model)
