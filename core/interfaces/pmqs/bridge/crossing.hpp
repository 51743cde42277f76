// How values and errors cross the C boundary. Each header beside this one adds, for one interface:
//   expose(Interface&)  the C object that calls a C++ implementation
//   InterfaceView       the C++ implementation that calls a C object
// The host and the plugins use both.
#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <vector>

#include "pmqs/abi.h"
#include "pmqs/bridge/fault_text.hpp"
#include "pmqs/error.hpp"
#include "pmqs/views.hpp"

namespace pmqs::bridge {

inline pmqs_text to_c(std::string_view text) { return {text.data(), std::ssize(text)}; }
inline pmqs_samples to_c(Samples samples) { return {samples.data(), std::ssize(samples)}; }
inline pmqs_vector input(VectorIn vector) { return {vector.data(), vector.size()}; }
inline pmqs_buffer output(VectorOut vector) { return {vector.data(), vector.size()}; }

inline std::string_view from_c(pmqs_text text) {
  return {text.data, static_cast<std::size_t>(text.size)};
}
inline Samples from_c(pmqs_samples samples) {
  return {samples.data, static_cast<std::size_t>(samples.size)};
}
inline VectorView from_c(pmqs_vector vector) { return {vector.data, vector.size}; }
inline Eigen::Map<Vector> from_c(pmqs_buffer buffer) { return {buffer.data, buffer.size}; }

inline void write(const pmqs_sink* sink, std::string_view text) {
  sink->write(sink->self, to_c(text));
}

inline void write_each(const pmqs_sink* sink, const std::vector<std::string>& list) {
  for (const std::string& item : list) {
    write(sink, item);
  }
}

inline pmqs_sink append_to(std::string& text) {
  return {&text, [](void* self, pmqs_text part) noexcept {
            static_cast<std::string*>(self)->append(from_c(part));
          }};
}

inline pmqs_sink append_to(std::vector<std::string>& list) {
  return {&list, [](void* self, pmqs_text item) noexcept {
            static_cast<std::vector<std::string>*>(self)->emplace_back(from_c(item));
          }};
}

/// What this library puts before the message of an exception that is not an Error.
inline std::string_view exception_origin;

/// Turns the exception being handled into a status. Writes to a sink append.
inline pmqs_status report_exception(const pmqs_sink* error) noexcept {
  try {
    throw;
  } catch (const Error& known) {
    write(error, known.what());
    return known.status();
  } catch (const std::exception& other) {
    write(error, exception_origin);
    write(error, fault_text(other));
  } catch (...) {
    write(error, exception_origin);
    write(error, "an exception that is not a std::exception");
  }
  return PMQS_FAILED;
}

/// The callee's side of a call.
template <class Body>
pmqs_status guarded(const pmqs_sink* error, const Body& body) noexcept {
  try {
    body();
    return PMQS_OK;
  } catch (...) {
    return report_exception(error);
  }
}

/// The caller's side of a call: adds the error sink, and throws what the callee reported.
template <class Function, class... Arguments>
void call(Function* function, Arguments... arguments) {
  std::string message;
  const pmqs_sink error = append_to(message);
  const pmqs_status status = function(arguments..., &error);
  if (status == PMQS_BAD_INPUT) {
    throw InputError(message);
  }
  if (status != PMQS_OK) {
    throw Error(status, message);
  }
}

template <class Interface>
Interface& as(void* self) {
  return *static_cast<Interface*>(self);
}

/// An object with one table.
template <const auto& Table, const std::string_view& Name>
pmqs_object object_with(void* self) {
  return {self,
          [](void*, const char* name) -> const void* { return name == Name ? &Table : nullptr; }};
}

inline bool has_table(pmqs_object object, std::string_view name) {
  return object.table(object.self, std::string(name).c_str()) != nullptr;
}

/// A C object together with one of its tables.
template <class Table>
struct Remote {
  void* self;
  const Table* table;

  Remote(pmqs_object object, std::string_view name)
      : self(object.self),
        table(static_cast<const Table*>(object.table(object.self, std::string(name).c_str()))) {
    if (table == nullptr) {
      throw InputError("the library has no table \"" + std::string(name) +
                       "\"; check the role and capabilities in its manifest");
    }
  }

  template <class Slot, class... Arguments>
  void operator()(Slot Table::* slot, Arguments... arguments) const {
    call(table->*slot, self, arguments...);
  }

  /// For a slot whose last parameter before the error sink receives its result.
  template <class Result, class Slot, class... Arguments>
  [[nodiscard]] Result fetch(Slot Table::* slot, Arguments... arguments) const {
    Result result{};
    (*this)(slot, arguments..., &result);
    return result;
  }

  /// For a slot that writes a list of names to a sink.
  template <class Slot>
  [[nodiscard]] std::vector<std::string> fetch_list(Slot Table::* slot) const {
    std::vector<std::string> list;
    const pmqs_sink sink = append_to(list);
    (*this)(slot, &sink);
    return list;
  }
};

/// A matrix crosses as its entries, column after column, and the number of its columns.
inline pmqs_vector entries_of(const MatrixView& matrix) { return {matrix.data(), matrix.size()}; }
inline pmqs_buffer entries_of(Eigen::Map<Matrix>& matrix) { return {matrix.data(), matrix.size()}; }

inline MatrixView from_c(pmqs_vector sent, Index columns) {
  return {sent.data, columns > 0 ? sent.size / columns : 0, columns};
}
inline Eigen::Map<Matrix> from_c(pmqs_buffer sent, Index columns) {
  return {sent.data, columns > 0 ? sent.size / columns : 0, columns};
}

/// Null if the object lacks it, as an older host lacks the later tables.
template <class Table>
const Table* table_or_null(pmqs_object object, std::string_view name) {
  return static_cast<const Table*>(object.table(object.self, std::string(name).c_str()));
}

}  // namespace pmqs::bridge
