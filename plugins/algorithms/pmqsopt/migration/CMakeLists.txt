pmqs_add_layer(migration HEADERS_ONLY USES policy)
