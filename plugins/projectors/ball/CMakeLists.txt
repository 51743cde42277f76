pmqs_add_plugin(ball ball.cpp)
