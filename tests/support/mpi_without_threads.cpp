// Linked into a copy of pmqs-mpi, this makes its MPI one that allows no threads.
#include <mpi.h>

// NOLINTNEXTLINE(readability-identifier-naming): named by MPI
int MPI_Init_thread(int* argc, char*** argv, int /*required*/, int* provided) {
  return PMPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, provided);
}
