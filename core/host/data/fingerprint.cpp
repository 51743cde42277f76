#include <fmt/core.h>
#include <zlib.h>

#include "host/data/data_set.hpp"

namespace pmqs::host {
namespace {

class Checksum {
 public:
  [[nodiscard]] uLong value() const { return value_; }

  void add(const Table& table) {
    for (const Column& column : table.named) {
      add(column.name.c_str(), column.name.size() + 1);
      for (const std::string& level : column.levels) {
        add(level.c_str(), level.size() + 1);
      }
      add(column.values.data(), column.values.size());
    }
    if (table.numbered) {
      table.numbered->with_rows([&](const auto& rows) { add(rows, table.numbered->rows()); });
    }
  }

 private:
  template <class Item>
  void add(const Item* items, std::size_t count) {
    if (count > 0) {
      value_ = crc32_z(value_, reinterpret_cast<const Bytef*>(items), count * sizeof(Item));
    }
  }
  void add(kernels::Values values, std::size_t count) {
    std::visit([&](const auto* items) { add(items, count); }, values);
  }
  void add(const kernels::DenseRows& matrix, std::size_t rows) {
    add(matrix.values, rows * matrix.columns);
  }
  void add(const kernels::SparseRows& matrix, std::size_t rows) {
    add(matrix.values, matrix.starts[rows]);
    add(matrix.indices, matrix.starts[rows]);
    add(matrix.starts, rows + 1);
  }

  uLong value_ = 0;
};

}  // namespace

std::string DataSet::fingerprint() const {
  Checksum checksum;
  checksum.add(table());
  checksum.add(held_out().table);
  return fmt::format("{} rows of {} features with the checksum {:08x}",
                     table().row_count + held_out().table.row_count, features().columns(),
                     checksum.value());
}

}  // namespace pmqs::host
