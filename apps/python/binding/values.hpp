#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <string>
#include <string_view>

/// Text and numbers on their way to and from Python. All of it needs the GIL.
namespace pmqs::python {

namespace nb = nanobind;

template <class T>
using Flat = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Flat<T>& array) {
  return {array.data(), array.size()};
}

/// A copy, which Python may keep and change.
template <class T>
nb::bytearray buffer_of(std::span<const T> values) {
  return nb::bytearray(values.data(), values.size_bytes());
}

/// A message may quote bytes that are not UTF-8.
inline nb::object text_of(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
  if (decoded == nullptr) {
    throw nb::python_error();
  }
  return nb::steal(decoded);
}

/// Of os.fsencode.
inline std::string path_of(const nb::bytes& encoded) { return {encoded.c_str(), encoded.size()}; }

}  // namespace pmqs::python
