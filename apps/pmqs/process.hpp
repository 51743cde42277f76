#pragma once

namespace pmqs::app {

/// Keeps the surroundings from ending the process without a message: a write to a closed pipe or
/// beyond `ulimit -f` fails as any other, and an exception that cannot be caught is reported.
/// It also makes printable all that goes to std::cout and std::cerr.
void guard_process();

}  // namespace pmqs::app
