#pragma once

#include <mpi.h>

#include <list>

#include "host/ranks/network.hpp"

namespace pmqs::app {

/// MPI, from its start to its end. A fault of MPI itself ends all ranks.
class MpiNetwork final : public host::Network {
 public:
  MpiNetwork(int& argc, char**& argv);
  MpiNetwork(const MpiNetwork&) = delete;
  MpiNetwork& operator=(const MpiNetwork&) = delete;
  ~MpiNetwork() override;

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  /// The cores that this rank may use, with those that others may use too shared out. At least 1.
  [[nodiscard]] int own_cores() const { return own_cores_; }
  /// Whether MPI lets every rank have further threads, which make no calls of it.
  [[nodiscard]] bool allows_threads() const { return allows_threads_; }

  void reduce(Reduction reduction, std::span<double> values) override;
  void merge(std::span<std::byte> bytes) override;
  [[nodiscard]] host::Traffic traffic() const override { return traffic_; }

  void send(int receiver, std::string bytes) override;
  std::optional<host::Message> receive() override;

 private:
  struct Outgoing {
    std::string bytes;
    MPI_Request request;
  };

  template <class Item>
  void all_reduce(std::span<Item> items, MPI_Datatype type, MPI_Op operation);

  int rank_ = 0;
  int size_ = 1;
  int own_cores_ = 1;
  bool allows_threads_ = false;
  host::Traffic traffic_;
  std::list<Outgoing> outgoing_;
};

}  // namespace pmqs::app
