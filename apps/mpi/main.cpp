#include "mpi_network.hpp"
#include "process.hpp"
#include "program.hpp"

int main(int argc, char** argv) {
  pmqs::app::guard_process();
  pmqs::app::MpiNetwork network(argc, argv);
  return pmqs::app::run_program(
      argc, argv, {"pmqs-mpi", network.own_cores(), &network, network.allows_threads()});
}
