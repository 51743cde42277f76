#pragma once

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/manifest/schema.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::model {

using Words = std::vector<std::string>;

/// A JSON value that names its place when it is not what is asked for.
class Field {
 public:
  Field(const Json& value, Place place, const char* mend)
      : value_(&value), place_(std::move(place)), mend_(mend) {}

  [[nodiscard]] const Json& json() const { return *value_; }
  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] bool has(const char* key) const { return value_->contains(key); }
  [[nodiscard]] bool is_text() const { return value_->is_string(); }

  [[noreturn]] void refuse(const std::string& complaint) const { place_.refuse(complaint); }
  void require(bool holds, const std::string& expected) const {
    if (!holds) {
      place_.refuse(fmt::format("is {}, but must be {}; {}", excerpt(*value_), expected, mend_));
    }
  }
  Field operator[](const char* key) const {
    require(value_->is_object(), "an object");
    if (!has(key)) {
      (place_ / key).refuse(fmt::format("is missing; {}", mend_));
    }
    return {(*value_)[key], place_ / key, mend_};
  }
  [[nodiscard]] std::vector<Field> items() const {
    require(value_->is_array(), "a list");
    std::vector<Field> all;
    for (const Json& item : *value_) {
      all.emplace_back(item, place_ / std::to_string(all.size()), mend_);
    }
    return all;
  }
  [[nodiscard]] double number() const {
    require(value_->is_number(), "a number");
    return value_->get<double>();
  }
  [[nodiscard]] std::size_t below(std::size_t end) const {
    require(value_->is_number_unsigned() && value_->get<std::size_t>() < end,
            fmt::format("a whole number below {}", end));
    return value_->get<std::size_t>();
  }
  [[nodiscard]] bool flag() const {
    require(value_->is_boolean(), "true or false");
    return value_->get<bool>();
  }
  [[nodiscard]] std::string text() const {
    require(value_->is_string(), "a string");
    return value_->get<std::string>();
  }
  [[nodiscard]] std::string one_of(const Words& choices) const {
    require(std::ranges::count(choices, text()) > 0, quoted_list(choices, "or"));
    return text();
  }
  [[nodiscard]] Words words() const {
    require(is_list_of(&Json::is_string), "a list of strings");
    return value_->get<Words>();
  }
  [[nodiscard]] std::vector<double> numbers(std::size_t count) const {
    require(is_list_of(&Json::is_number) && value_->size() == count,
            fmt::format("a list of {} numbers", count));
    return value_->get<std::vector<double>>();
  }
  [[nodiscard]] std::vector<std::size_t> positions(std::size_t end) const {
    std::vector<std::size_t> all;
    for (const Field& item : items()) {
      all.push_back(item.below(end));
    }
    require(std::ranges::adjacent_find(all, std::greater_equal()) == all.end(), "ascending");
    return all;
  }

 private:
  [[nodiscard]] bool is_list_of(bool (Json::*is_kind)() const noexcept) const {
    return value_->is_array() && std::all_of(value_->begin(), value_->end(), std::mem_fn(is_kind));
  }

  const Json* value_;
  Place place_;
  const char* mend_;
};

}  // namespace pmqs::host::model
