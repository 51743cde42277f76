#include "mpi_network.hpp"

#include <sched.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "host/ranks/cores.hpp"

namespace pmqs::app {
namespace {

int share_of_cores() {
  std::vector<int> allowed(CPU_SETSIZE);
  if (cpu_set_t set; sched_getaffinity(0, sizeof(set), &set) == 0) {
    for (int core = 0; core < CPU_SETSIZE; ++core) {
      allowed[core] = CPU_ISSET(core, &set) ? 1 : 0;
    }
  }
  std::vector<int> users(CPU_SETSIZE);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Allreduce(allowed.data(), users.data(), CPU_SETSIZE, MPI_INT, MPI_SUM, node);
  int neighbours = 1;
  MPI_Comm_size(node, &neighbours);
  MPI_Comm_free(&node);
  double share = 1e-6;  // for rounding
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    share += allowed[core] == 0 ? 0 : 1.0 / users[core];
  }
  // The ranks of a node are taken to share their control group, as in a container or a job.
  share = std::min(share, std::ceil(host::cpu_quota()) / neighbours);
  return std::max(1, static_cast<int>(share));
}

}  // namespace

MpiNetwork::MpiNetwork(int& argc, char**& argv) {
  int granted = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &granted);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  own_cores_ = share_of_cores();
  MPI_Allreduce(MPI_IN_PLACE, &granted, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  allows_threads_ = granted >= MPI_THREAD_FUNNELED;
}

MpiNetwork::~MpiNetwork() {
  for (Outgoing& message : outgoing_) {
    MPI_Wait(&message.request, MPI_STATUS_IGNORE);
  }
  MPI_Finalize();
}

/// In pieces, since MPI counts in an int and takes buffers as large as its message.
template <class Item>
void MpiNetwork::all_reduce(std::span<Item> items, MPI_Datatype type, MPI_Op operation) {
  constexpr std::size_t most_items = (std::size_t{1} << 24U) / sizeof(Item);
  while (!items.empty()) {
    const std::size_t count = std::min(items.size(), most_items);
    MPI_Allreduce(MPI_IN_PLACE, items.data(), static_cast<int>(count), type, operation,
                  MPI_COMM_WORLD);
    items = items.subspan(count);
    ++traffic_.collectives;
    traffic_.bytes += static_cast<std::int64_t>(count * sizeof(Item));
  }
}

void MpiNetwork::reduce(Reduction reduction, std::span<double> values) {
  all_reduce(values, MPI_DOUBLE, reduction == Reduction::sum ? MPI_SUM : MPI_MAX);
}

void MpiNetwork::merge(std::span<std::byte> bytes) { all_reduce(bytes, MPI_BYTE, MPI_BOR); }

void MpiNetwork::send(int receiver, std::string bytes) {
  if (bytes.size() > INT_MAX) {
    throw std::length_error("a run's files are above the limit of 2 GB between ranks");
  }
  Outgoing& message = outgoing_.emplace_back(Outgoing{std::move(bytes), MPI_REQUEST_NULL});
  MPI_Isend(message.bytes.data(), static_cast<int>(message.bytes.size()), MPI_BYTE, receiver, 0,
            MPI_COMM_WORLD, &message.request);
}

std::optional<host::Message> MpiNetwork::receive() {
  outgoing_.remove_if([](Outgoing& message) {
    int sent = 0;
    MPI_Test(&message.request, &sent, MPI_STATUS_IGNORE);
    return sent != 0;
  });
  // A probe that finds nothing moves messages along, so only a second one sees them.
  int arrived = 0;
  MPI_Status envelope;
  for (int probe = 0; probe < 2 && arrived == 0; ++probe) {
    MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &arrived, &envelope);
  }
  if (arrived == 0) {
    return std::nullopt;
  }
  int size = 0;
  MPI_Get_count(&envelope, MPI_BYTE, &size);
  host::Message message{envelope.MPI_SOURCE, std::string(size, '\0')};
  MPI_Recv(message.bytes.data(), size, MPI_BYTE, message.sender, 0, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
  return message;
}

}  // namespace pmqs::app
