pmqs_add_layer(descent HEADERS_ONLY USES steps)
