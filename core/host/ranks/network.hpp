#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace pmqs::host {

struct Message {
  int sender;
  std::string bytes;
};

/// The all-reduces so far, and the bytes that one rank has put into them.
struct Traffic {
  std::int64_t collectives = 0;
  std::int64_t bytes = 0;
};

/// What joins the processes of a run or a study. Only the thread that made it may use it.
class Network {
 public:
  enum class Reduction : char { sum, maximum };

  virtual ~Network() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;

  /// All ranks call these two together, with equal sizes, and get the same bits.
  virtual void reduce(Reduction reduction, std::span<double> values) = 0;
  /// By bitwise or.
  virtual void merge(std::span<std::byte> bytes) = 0;
  [[nodiscard]] virtual Traffic traffic() const = 0;

  /// Neither waits. One rank's messages to another arrive in order, if both keep calling `receive`.
  virtual void send(int receiver, std::string bytes) = 0;
  virtual std::optional<Message> receive() = 0;
};

}  // namespace pmqs::host
