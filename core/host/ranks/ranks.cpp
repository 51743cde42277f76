#include "host/ranks/ranks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <filesystem>
#include <numeric>
#include <set>

#include "pmqs/bridge/fault_text.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

enum class Call : std::uint8_t { largest, sum, merge };

/// Where a rank is at a roll call.
enum class Stage : std::uint8_t { leaving, regrouping, working };

/// What a rank says, or what all have said: the largest of each number.
struct Roll {
  static constexpr double none = -0x1p60;

  Stage stage = Stage::working;
  double purpose = none;
  double minus_purpose = none;
  double minus_failing_rank = none;
  Ranks::Few values{none, none, none};
};

/// A hash that a double holds exactly.
double purpose_of(Call call, std::size_t size, std::span<const double> premise = {}) {
  std::uint64_t hash = 4 * size + static_cast<std::uint64_t>(call);
  std::uint64_t factor = 1;
  for (const double value : premise) {
    hash += std::bit_cast<std::uint64_t>(value) * (factor += 0x9e3779b97f4a7c16);
  }
  return static_cast<double>(hash % ((std::uint64_t{1} << 52U) - 47));
}

Roll call_roll(Network& network, const Roll& own) {
  std::array numbers{static_cast<double>(own.stage),
                     own.purpose,
                     own.minus_purpose,
                     own.minus_failing_rank,
                     own.values[0],
                     own.values[1],
                     own.values[2]};
  network.reduce(Network::Reduction::maximum, numbers);
  return {static_cast<Stage>(static_cast<int>(numbers[0])),
          numbers[1],
          numbers[2],
          numbers[3],
          {numbers[4], numbers[5], numbers[6]}};
}

/// A digit for the status, and then the message.
std::string fault_as_text(const std::exception_ptr& fault, int rank) {
  pmqs_status status = PMQS_FAILED;
  std::string message;
  try {
    std::rethrow_exception(fault);
  } catch (const Error& known) {
    status = known.status();
    message = known.what();
  } catch (const std::filesystem::filesystem_error& other) {
    status = PMQS_BAD_INPUT;
    message = other.what();
  } catch (const std::exception& other) {
    message = bridge::fault_text(other);
  } catch (...) {
    message = "an exception that is not a std::exception";
  }
  return fmt::format("{}{}{}", static_cast<char>('0' + status), message,
                     rank > 0 ? fmt::format(" (on rank {})", rank) : "");
}

/// Follows a roll call. Returns the lowest failing rank's fault, or null.
std::exception_ptr hear_fault(Network& network, const Roll& all, const std::exception_ptr& own) {
  if (all.minus_failing_rank == Roll::none) {
    return nullptr;
  }
  std::string text =
      -all.minus_failing_rank == network.rank() ? fault_as_text(own, network.rank()) : "";
  auto size = static_cast<double>(text.size());
  network.reduce(Network::Reduction::maximum, {&size, 1});
  text.resize(static_cast<std::size_t>(size));
  network.merge(std::as_writable_bytes(std::span(text)));
  const pmqs_status status = text[0] - '0';
  return status == PMQS_BAD_INPUT ? std::make_exception_ptr(InputError(text.substr(1)))
                                  : std::make_exception_ptr(Error(status, text.substr(1)));
}

/// The roll call before a collective.
Ranks::Few announce(Network& network, double purpose, const Ranks::Few& values = {}) {
  const Roll all =
      call_roll(network, {.purpose = purpose, .minus_purpose = -purpose, .values = values});
  if (const std::exception_ptr fault = hear_fault(network, all, nullptr)) {
    std::rethrow_exception(fault);
  }
  if (all.purpose != -all.minus_purpose) {
    throw Error(PMQS_FAILED,
                "the ranks have fallen out of step; check that they have the same files, and that "
                "each plugin gives the same bits for the same calls");
  }
  return all.values;
}

/// Answers roll calls until no rank is beyond `stage`. Its two purposes fit no call, so ranks that
/// are still working throw.
std::exception_ptr await(Network& network, Stage stage, const std::exception_ptr& fault) {
  const Roll own{.stage = stage,
                 .purpose = -Roll::none,
                 .minus_purpose = -Roll::none,
                 .minus_failing_rank = fault ? -network.rank() : Roll::none};
  while (true) {
    const Roll all = call_roll(network, own);
    std::exception_ptr heard = hear_fault(network, all, fault);
    if (all.stage == stage) {
      return heard;
    }
  }
}

}  // namespace

void Ranks::sum(std::span<double> values, std::span<const double> premise) const {
  if (!is_alone()) {
    announce(*network_, purpose_of(Call::sum, values.size(), premise));
    network_->reduce(Network::Reduction::sum, values);
  }
}

double Ranks::total(double value) const {
  sum({&value, 1});
  return value;
}

std::size_t Ranks::total(std::size_t count) const {
  return static_cast<std::size_t>(total(static_cast<double>(count)));
}

Ranks::Few Ranks::largest(const Few& values) const {
  return is_alone() ? values : announce(*network_, purpose_of(Call::largest, 0), values);
}

void Ranks::merge_bytes(std::span<std::byte> bytes) const {
  if (!is_alone()) {
    announce(*network_, purpose_of(Call::merge, bytes.size()));
    network_->merge(bytes);
  }
}

Ranks::Place Ranks::place_among(std::size_t count) const {
  std::vector<std::size_t> counts(size_);
  counts[rank_] = count;
  merge(counts);
  return {std::reduce(counts.begin(), counts.begin() + rank_),
          std::reduce(counts.begin(), counts.end())};
}

std::vector<std::string> Ranks::unite(const std::vector<std::string>& own) const {
  std::vector<std::size_t> sizes;
  std::vector<char> letters;
  for (const std::string& text : own) {
    sizes.push_back(text.size());
    letters.insert(letters.end(), text.begin(), text.end());
  }
  letters = join(std::move(letters));
  std::vector<std::string> all;
  std::set<std::string_view> seen;
  for (const char* next = letters.data(); const std::size_t size : join(std::move(sizes))) {
    if (seen.emplace(next, size).second) {
      all.emplace_back(next, size);
    }
    next += size;
  }
  return all;
}

std::string Ranks::of_leader(std::string text) const {
  text.resize(is_leader() ? text.size() : 0);
  text.resize(total(text.size()));
  merge_bytes(std::as_writable_bytes(std::span(text)));
  return text;
}

void Ranks::require_same(const std::string& text, std::string_view mend) const {
  if (const std::string expected = of_leader(text); text != expected) {
    fail(std::make_exception_ptr(
        InputError(fmt::format("this rank has {}, but rank 0 has {}; {}", text, expected, mend))));
  }
  wait_for_all();
}

void Ranks::fail(const std::exception_ptr& fault) const {
  if (is_alone()) {
    std::rethrow_exception(fault);
  }
  const Roll all = call_roll(*network_, {.minus_failing_rank = -static_cast<double>(rank_)});
  std::rethrow_exception(hear_fault(*network_, all, fault));
}

std::exception_ptr Ranks::regroup(const std::exception_ptr& fault) const {
  return is_alone() ? fault : await(*network_, Stage::regrouping, fault);
}

std::exception_ptr Ranks::leave(const std::exception_ptr& fault) const {
  return is_alone() ? fault : await(*network_, Stage::leaving, fault);
}

}  // namespace pmqs::host
