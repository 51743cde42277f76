#include "host/ranks/cores.hpp"
#include "process.hpp"
#include "program.hpp"

int main(int argc, char** argv) {
  pmqs::app::guard_process();
  return pmqs::app::run_program(argc, argv, {"pmqs", pmqs::host::usable_cores(), nullptr});
}
