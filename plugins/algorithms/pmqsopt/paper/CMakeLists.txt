pmqs_add_layer(paper HEADERS_ONLY USES subproblem)
