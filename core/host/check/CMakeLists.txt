# `pmqs check`. One translation unit, since most of the compiler's time goes to Eigen's headers.
add_library(pmqs_check STATIC
  assumptions.cpp calls.cpp check.cpp constants.cpp curvature.cpp derivatives.cpp findings.cpp
  projector.cpp solver.cpp steps.cpp subject.cpp)
target_link_libraries(pmqs_check PUBLIC pmqs_host PRIVATE Threads::Threads)
target_compile_options(pmqs_check PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(pmqs_check PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
