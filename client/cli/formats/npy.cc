#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <vector>

#include "Eigen/Core"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr absl::string_view kMagic = "\x93NUMPY";

struct Order {
  bool swap_bytes = false;
  bool by_columns = false;
};

template <class Number>
void Fill(const char* data, Order order, StoredMatrix& matrix) {
  const std::int64_t down = order.by_columns ? 1 : matrix.columns;
  const std::int64_t across = order.by_columns ? matrix.rows : 1;
  matrix.values.reserve(matrix.rows * matrix.columns);
  for (std::int64_t i = 0; i < matrix.rows; ++i) {
    for (std::int64_t j = 0; j < matrix.columns; ++j) {
      std::array<char, sizeof(Number)> bytes;
      std::memcpy(bytes.data(), data + (i * down + j * across) * bytes.size(), bytes.size());
      if (order.swap_bytes) std::ranges::reverse(bytes);
      matrix.values.push_back(static_cast<double>(std::bit_cast<Number>(bytes)));
    }
  }
}

struct Type {
  absl::string_view code;  // ends in the number of bytes
  void (*fill)(const char* data, Order order, StoredMatrix& matrix);
};

constexpr std::array<Type, 12> kTypes = {{
    {"f8", Fill<double>},
    {"f4", Fill<float>},
    {"f2", Fill<Eigen::half>},
    {"i8", Fill<std::int64_t>},
    {"i4", Fill<std::int32_t>},
    {"i2", Fill<std::int16_t>},
    {"i1", Fill<std::int8_t>},
    {"u8", Fill<std::uint64_t>},
    {"u4", Fill<std::uint32_t>},
    {"u2", Fill<std::uint16_t>},
    {"u1", Fill<std::uint8_t>},
    {"b1", Fill<std::uint8_t>},
}};

// Removes all that precedes the data, and returns the Python dictionary in it. Empty if damaged.
absl::string_view TakeHeader(absl::string_view& bytes) {
  if (!absl::ConsumePrefix(&bytes, kMagic) || bytes.size() < 6) return {};
  const int version = static_cast<unsigned char>(bytes[0]);
  const std::size_t start = version == 1 ? 4 : 6;
  std::size_t length = 0;
  for (std::size_t i = start; i > 2; --i) {
    length = length << 8 | static_cast<unsigned char>(bytes[i - 1]);
  }
  if (version < 1 || version > 3 || length > bytes.size() - start) return {};
  const absl::string_view header = bytes.substr(start, length);
  bytes.remove_prefix(start + length);
  return header;
}

// The rest of the header from the value of `key` on.
absl::string_view ValueOf(absl::string_view header, absl::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == header.npos ? "" : absl::StripLeadingAsciiWhitespace(header.substr(colon + 1));
}

std::optional<std::vector<std::int64_t>> ParseShape(absl::string_view tuple) {
  if (!absl::ConsumePrefix(&tuple, "(")) return std::nullopt;
  std::vector<std::int64_t> shape;
  for (const absl::string_view part :
       absl::StrSplit(tuple.substr(0, tuple.find(')')), ',', absl::SkipWhitespace())) {
    // Python 2 wrote 3L.
    const auto length = ParseInteger(absl::StripSuffix(absl::StripAsciiWhitespace(part), "L"));
    if (!length || *length < 0) return std::nullopt;
    shape.push_back(*length);
  }
  return shape;
}

}  // namespace

bool IsNpy(absl::string_view bytes) { return absl::StartsWith(bytes, kMagic); }

absl::StatusOr<StoredMatrix> ReadNpy(const Document& document) {
  const Source& source = document.source;
  absl::string_view data = document.content;
  const absl::string_view header = TakeHeader(data);
  const absl::string_view description = ValueOf(header, "descr");
  const bool by_columns = absl::StartsWith(ValueOf(header, "fortran_order"), "True");
  const bool by_rows = absl::StartsWith(ValueOf(header, "fortran_order"), "False");
  const auto shape = ParseShape(ValueOf(header, "shape"));
  if (description.size() < 2 || by_columns == by_rows || !shape) {
    return source.Error(kNoLine, "the .npy header is missing or damaged");
  }

  // As in '<f8': a quote, the byte order, the code and the same quote.
  const absl::string_view name = description.substr(1, description.find(description[0], 1) - 1);
  const auto* type = std::ranges::find(kTypes, absl::ClippedSubstr(name, 1), &Type::code);
  if (type == kTypes.end()) {
    return source.Error(kNoLine, "the dtype ", description[0] == '[' ? "of records" : Quote(name),
                        " cannot be read; save the array with .astype(float)");
  }
  if (shape->empty() || shape->size() > 2) {
    return source.Error(kNoLine, "the array has ", shape->size(), " dimensions, not 1 or 2");
  }
  const std::int64_t rows = shape->front();
  const std::int64_t columns = shape->size() == 2 ? shape->back() : 1;
  if (rows == 0 || columns == 0) return source.Error(kNoLine, "the array is empty");
  if (columns > kMaxColumns) {
    return source.Error(kNoLine, "a matrix may have at most ", kMaxColumns, " columns");
  }
  const std::int64_t row_bytes = columns * (type->code.back() - '0');
  if (std::ssize(data) / row_bytes != rows || std::ssize(data) % row_bytes != 0) {
    return source.Error(kNoLine, "the header promises ", Count(rows, "row"), " of ",
                        Count(row_bytes, "byte"), ", but the data has ",
                        Count(std::ssize(data), "byte"));
  }

  StoredMatrix matrix{.rows = rows, .columns = static_cast<int>(columns)};
  const char foreign = std::endian::native == std::endian::little ? '>' : '<';
  type->fill(data.data(), {.swap_bytes = name[0] == foreign, .by_columns = by_columns}, matrix);
  return matrix;
}

}  // namespace thalweg::cli
