#include "host/data/readers/other_formats.hpp"

#include <fmt/format.h>

#include <array>

#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using namespace std::string_view_literals;

struct OtherFormat {
  std::string_view signature;  ///< long enough that no header of text begins so
  const char* name;
  const char* mend;
  const char* python_reader = nullptr;
};

constexpr const char* unpack = "unpack it";
constexpr const char* save_as_csv = "save it as CSV";

constexpr auto other_formats = std::to_array<OtherFormat>({
    {"PK\x03\x04", "a zip archive or a workbook", "unpack an archive, or save a workbook as CSV"},
    {"BZh91AY", "a bzip2 file", unpack},
    {"\xFD\x37zXZ", "an xz file", unpack},
    {"\x28\xB5\x2F\xFD", "a zstd file", unpack},
    {"\x04\x22\x4D\x18", "an lz4 file", unpack},
    {"7z\xBC\xAF\x27\x1C", "a 7z archive", unpack},
    {"Rar!\x1A\x07", "a RAR archive", unpack},
    {"\xD0\xCF\x11\xE0", "an Excel workbook", save_as_csv, "pandas.read_excel"},
    {"PAR1\x15", "a Parquet file", save_as_csv, "pandas.read_parquet"},
    {"ARROW1\0"sv, "an Arrow or Feather file", save_as_csv, "pandas.read_feather"},
    {"FEA1\0"sv, "a Feather file", save_as_csv, "pandas.read_feather"},
    {"\xFF\xFF\xFF\xFF", "an Arrow stream", save_as_csv, "pyarrow.ipc.open_stream"},
    {"Obj\x01", "an Avro file", save_as_csv, "polars.read_avro"},
    {"\x89HDF\r\n", "an HDF5 file", save_as_csv, "pandas.read_hdf"},
    {"\x93NUMPY", "a NumPy array", save_as_csv, "numpy.load"},
    {"\x80\x04\x95", "a Python pickle", save_as_csv},
    {"\x80\x05\x95", "a Python pickle", save_as_csv},
    {"SQLite format 3\0"sv, "an SQLite database", save_as_csv, "pandas.read_sql"},
    {"<stata_dta>", "a Stata file", save_as_csv, "pandas.read_stata"},
    {"$FL2@(#)", "an SPSS file", save_as_csv, "pandas.read_spss"},
    {"$FL3@(#)", "an SPSS file", save_as_csv, "pandas.read_spss"},
    {"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60"sv, "a SAS file", save_as_csv, "pandas.read_sas"},
    {"HEADER RECORD*******LIB", "a SAS transport file", save_as_csv, "pandas.read_sas"},
    {"MATLAB 5.0 MAT-file", "a MATLAB file", save_as_csv, "scipy.io.loadmat"},
    {"MATLAB 7.3 MAT-file", "a MATLAB file", save_as_csv},
    {"X\n\0\0\0"sv, "a data file of R", save_as_csv},
    {"RDX2\nX\n", "a data file of R", save_as_csv},
    {"RDX3\nX\n", "a data file of R", save_as_csv},
});

}  // namespace

void refuse_other_format(std::string_view start, const std::string& file) {
  for (const auto& [signature, name, mend, reader] : other_formats) {
    if (start.starts_with(signature)) {
      throw InputError(fmt::format(
          "{}: this is {}; {}{}", file, name, mend,
          reader == nullptr ? "" : fmt::format(", or in Python read it with {}", reader)));
    }
  }
}

}  // namespace pmqs::host
