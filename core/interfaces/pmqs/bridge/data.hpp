#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/data.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view data_name = "data/1";
inline constexpr std::string_view labelled_data_name = "labelled_data/1";
inline constexpr std::string_view matrix_data_name = "matrix_data/1";

inline constexpr pmqs_matrix_data_1 matrix_data_table{
    .multiply =
        [](void* self, pmqs_samples rows, int64_t columns, pmqs_vector x, pmqs_buffer products,
           const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Data>(self).multiply_columns(from_c(rows), from_c(x, columns),
                                            from_c(products, columns));
          });
        },
    .add_rows =
        [](void* self, pmqs_samples rows, int64_t columns, pmqs_vector weights, pmqs_buffer sums,
           const pmqs_sink* error) {
          return guarded(error, [&] {
            as<Data>(self).add_rows_to_columns(from_c(rows), from_c(weights, columns),
                                               from_c(sums, columns));
          });
        }};

inline constexpr pmqs_labelled_data_1 labelled_data_table{
    .labels =
        [](void* self, const pmqs_sink* names, const uint32_t** of_row, const pmqs_sink* error) {
          return guarded(error, [&] {
            const Groups labels = as<Data>(self).labels();
            write_each(names, labels.names);
            *of_row = labels.of_row;
          });
        },
    .find_class =
        [](void* self, pmqs_text name, int64_t* number, const pmqs_sink* error) {
          return guarded(error, [&] { *number = as<Data>(self).find_class(from_c(name)); });
        },
    .class_rows =
        [](void* self, int64_t number, pmqs_row_set* rows, const pmqs_sink* error) {
          return guarded(error, [&] { *rows = as<Data>(self).class_rows(number); });
        },
    .weights =
        [](void* self, pmqs_vector* weights, const pmqs_sink* error) {
          return guarded(error, [&] { *weights = input(as<Data>(self).weights()); });
        },
    .partition =
        [](void* self, pmqs_text by, const pmqs_sink* title, const pmqs_sink* names,
           const uint32_t** of_row, const pmqs_sink* error) {
          return guarded(error, [&] {
            const Partition partition = as<Data>(self).partition(from_c(by));
            write(title, partition.title);
            write_each(names, partition.names);
            *of_row = partition.of_row;
          });
        },
    .held_out_rows =
        [](void* self, int64_t* count, const pmqs_sink* error) {
          return guarded(error, [&] { *count = as<Data>(self).held_out_rows(); });
        }};

inline pmqs_object expose(Data& data) {
  static constexpr pmqs_data_1 table{
      .feature_names =
          [](void* self, const pmqs_sink* names, const pmqs_sink* error) {
            return guarded(error, [&] { write_each(names, as<Data>(self).feature_names()); });
          },
      .all_rows =
          [](void* self, pmqs_row_set* rows, const pmqs_sink* error) {
            return guarded(error, [&] { *rows = as<Data>(self).all_rows(); });
          },
      .classes =
          [](void* self, pmqs_row_split* split, const pmqs_sink* error) {
            return guarded(error, [&] { *split = as<Data>(self).classes(); });
          },
      .split =
          [](void* self, pmqs_row_set within, pmqs_text selector, pmqs_row_split* split,
             const pmqs_sink* error) {
            return guarded(error, [&] { *split = as<Data>(self).split(within, from_c(selector)); });
          },
      .column =
          [](void* self, pmqs_text name, pmqs_vector* values, const pmqs_sink* error) {
            return guarded(error, [&] { *values = input(as<Data>(self).column(from_c(name))); });
          },
      .groups =
          [](void* self, pmqs_text column, const pmqs_sink* names, const uint32_t** of_row,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              const Groups groups = as<Data>(self).groups(from_c(column));
              write_each(names, groups.names);
              *of_row = groups.of_row;
            });
          },
      .largest_squared_norm =
          [](void* self, double* norm, const pmqs_sink* error) {
            return guarded(error, [&] { *norm = as<Data>(self).largest_squared_norm(); });
          },
      .multiply =
          [](void* self, pmqs_samples rows, pmqs_vector x, pmqs_buffer products,
             const pmqs_sink* error) {
            return guarded(
                error, [&] { as<Data>(self).multiply(from_c(rows), from_c(x), from_c(products)); });
          },
      .add_rows =
          [](void* self, pmqs_samples rows, pmqs_vector weights, pmqs_buffer sum,
             const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Data>(self).add_rows(from_c(rows), from_c(weights), from_c(sum));
            });
          },
      .apply =
          [](void* self, int32_t function, pmqs_buffer values, const pmqs_sink* error) {
            return guarded(error, [&] {
              as<Data>(self).apply(static_cast<Elementary>(function), from_c(values));
            });
          }};
  return {&data, [](void*, const char* name) -> const void* {
            if (name == labelled_data_name) {
              return &labelled_data_table;
            }
            if (name == matrix_data_name) {
              return &matrix_data_table;
            }
            return name == data_name ? &table : nullptr;
          }};
}

class DataView final : public Data {
 public:
  explicit DataView(pmqs_object object)
      : object_(object),
        remote_(object, data_name),
        matrices_(table_or_null<pmqs_matrix_data_1>(object, matrix_data_name)) {}

  [[nodiscard]] std::vector<std::string> feature_names() const override {
    return remote_.fetch_list(&pmqs_data_1::feature_names);
  }
  RowSet all_rows() override { return remote_.fetch<RowSet>(&pmqs_data_1::all_rows); }
  RowSplit classes() override { return remote_.fetch<RowSplit>(&pmqs_data_1::classes); }
  RowSplit split(RowSet within, std::string_view selector) override {
    return remote_.fetch<RowSplit>(&pmqs_data_1::split, within, to_c(selector));
  }
  VectorView column(std::string_view name) override {
    return from_c(remote_.fetch<pmqs_vector>(&pmqs_data_1::column, to_c(name)));
  }
  Groups groups(std::string_view column) override {
    Groups found;
    const pmqs_sink names = append_to(found.names);
    remote_(&pmqs_data_1::groups, to_c(column), &names, &found.of_row);
    return found;
  }
  [[nodiscard]] double largest_squared_norm() const override {
    return remote_.fetch<double>(&pmqs_data_1::largest_squared_norm);
  }
  void multiply(Samples rows, VectorIn x, VectorOut products) const override {
    remote_(&pmqs_data_1::multiply, to_c(rows), input(x), output(products));
  }
  void add_rows(Samples rows, VectorIn weights, VectorOut sum) const override {
    remote_(&pmqs_data_1::add_rows, to_c(rows), input(weights), output(sum));
  }
  void multiply_columns(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const override {
    if (matrices_ == nullptr) {
      return Data::multiply_columns(rows, x, products);
    }
    call(matrices_->multiply, remote_.self, to_c(rows), x.cols(), entries_of(x),
         entries_of(products));
  }
  void add_rows_to_columns(Samples rows, MatrixView weights,
                           Eigen::Map<Matrix> sums) const override {
    if (matrices_ == nullptr) {
      return Data::add_rows_to_columns(rows, weights, sums);
    }
    call(matrices_->add_rows, remote_.self, to_c(rows), sums.cols(), entries_of(weights),
         entries_of(sums));
  }
  void apply(Elementary function, VectorOut values) const override {
    remote_(&pmqs_data_1::apply, static_cast<int32_t>(function), output(values));
  }

  Groups labels() override {
    Groups found;
    const pmqs_sink names = append_to(found.names);
    labelled()(&pmqs_labelled_data_1::labels, &names, &found.of_row);
    return found;
  }
  Index find_class(std::string_view name) override {
    return labelled().fetch<int64_t>(&pmqs_labelled_data_1::find_class, to_c(name));
  }
  RowSet class_rows(Index number) override {
    return labelled().fetch<RowSet>(&pmqs_labelled_data_1::class_rows, number);
  }
  VectorView weights() override {
    return from_c(labelled().fetch<pmqs_vector>(&pmqs_labelled_data_1::weights));
  }
  Partition partition(std::string_view by) override {
    Partition found;
    const pmqs_sink title = append_to(found.title);
    const pmqs_sink names = append_to(found.names);
    labelled()(&pmqs_labelled_data_1::partition, to_c(by), &title, &names, &found.of_row);
    return found;
  }
  std::int64_t held_out_rows() override {
    return labelled().fetch<int64_t>(&pmqs_labelled_data_1::held_out_rows);
  }

 private:
  /// Fetched when it is needed, so that a plugin which needs none runs on a host without it.
  [[nodiscard]] Remote<pmqs_labelled_data_1> labelled() const {
    return {object_, labelled_data_name};
  }

  pmqs_object object_;
  Remote<pmqs_data_1> remote_;
  const pmqs_matrix_data_1* matrices_;
};

}  // namespace pmqs::bridge
