#pragma once

#include "host/ranks/network.hpp"

namespace pmqs::app {

/// All that sets pmqs-mpi apart from pmqs.
struct Launch {
  const char* name;
  int cores;                   ///< the default of --threads
  host::Network* network;      ///< null for a process by itself
  bool allows_threads = true;  ///< the same on all ranks
};

/// Parses the arguments, carries out the command and reports its faults. Returns the exit status,
/// which is the same on all ranks.
int run_program(int argc, char** argv, const Launch& launch);

}  // namespace pmqs::app
