pmqs_add_plugin(l1_ball l1_ball.cpp)
