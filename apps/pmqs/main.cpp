#include <algorithm>
#include <thread>

#include "process.hpp"
#include "program.hpp"

int main(int argc, char** argv) {
  pmqs::app::guard_process();
  const int cores = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  return pmqs::app::run_program(argc, argv, {"pmqs", cores, nullptr});
}
