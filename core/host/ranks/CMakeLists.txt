add_library(pmqs_ranks STATIC ranks.cpp)
target_link_libraries(pmqs_ranks PUBLIC pmqs_text)
