pmqs_add_layer(problem HEADERS_ONLY USES policy subproblem)
