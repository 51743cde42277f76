add_library(pmqs_ranks STATIC cores.cpp ranks.cpp)
target_link_libraries(pmqs_ranks PUBLIC pmqs_text)
