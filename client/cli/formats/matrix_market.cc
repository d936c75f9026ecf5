#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/formats/lines.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// Every row and column takes memory, so few may be had by merely declaring them.
constexpr std::int64_t kMaxEmpty = 1'000'000;

struct Heading {
  bool coordinate = false;
  bool pattern = false;
  int mirror = 0;  // entry (j, i) is this times entry (i, j), unless it is 0
  int rows = 0;
  int columns = 0;
  std::int64_t listed = 0;  // how many entries follow
  std::int64_t size_line = kNoLine;
};

absl::Status ReadBanner(absl::string_view text, const Source& source, Heading& heading) {
  Lines lines(text, '\n');
  absl::string_view line;
  if (!IsMatrixMarket(text) || !lines.Next(line)) {
    return source.Error(1, "a Matrix Market file begins with %%MatrixMarket");
  }
  const auto next = [&] { return absl::AsciiStrToLower(TakeWord(line)); };
  const auto expected = [&](absl::string_view what, absl::string_view found) {
    return source.Error(lines.number(), "expected ", what, ", not ", Quote(found));
  };
  next();
  if (const std::string object = next(); object != "matrix") return expected("matrix", object);

  const std::string layout = next();
  heading.coordinate = layout == "coordinate";
  if (!heading.coordinate && layout != "array") return expected("coordinate or array", layout);

  const std::string field = next();
  heading.pattern = heading.coordinate && field == "pattern";
  if (!heading.pattern && field != "real" && field != "double" && field != "integer" &&
      field != "unsigned-integer") {
    return expected(heading.coordinate ? "real, integer or pattern" : "real or integer", field);
  }

  const std::string symmetry = next();
  if (symmetry == "symmetric" || symmetry == "hermitian") heading.mirror = 1;
  if (symmetry == "skew-symmetric") heading.mirror = -1;
  if (heading.mirror != 0 || symmetry == "general") return absl::OkStatus();
  return expected("general, symmetric or skew-symmetric", symmetry);
}

absl::Status ReadSize(Lines& lines, const Source& source, Heading& heading) {
  absl::string_view line;
  if (!lines.Next(line)) return source.Error(lines.number(), "the file ends before its size line");
  heading.size_line = lines.number();
  const std::int64_t rows = ParseInteger(TakeWord(line)).value_or(0);
  const std::int64_t columns = ParseInteger(TakeWord(line)).value_or(0);
  if (heading.coordinate) heading.listed = ParseInteger(TakeWord(line)).value_or(-1);
  if (rows < 1 || columns < 1 || heading.listed < 0 || !TakeWord(line).empty()) {
    return source.Error(lines.number(), "expected the numbers of ",
                        heading.coordinate ? "rows, columns and entries" : "rows and columns");
  }
  if (rows > kMaxIndex || columns > kMaxColumns) {
    return source.Error(lines.number(), "a matrix may have at most ", kMaxIndex, " rows and ",
                        kMaxColumns, " columns");
  }
  if (heading.mirror != 0 && rows != columns) {
    return source.Error(lines.number(), "a symmetric or skew-symmetric matrix must be square");
  }
  heading.rows = static_cast<int>(rows);
  heading.columns = static_cast<int>(columns);
  if (!heading.coordinate) {
    heading.listed = heading.mirror == 0 ? rows * columns : rows * (rows + heading.mirror) / 2;
  }
  return absl::OkStatus();
}

absl::Status WrongCount(const Heading& heading, std::int64_t found, const Source& source) {
  return source.Error(heading.size_line, "this line promises ", Count(heading.listed, "value"),
                      ", but the file has ", found);
}

absl::StatusOr<Entry> ReadEntry(absl::string_view line, std::int64_t number, const Heading& heading,
                                const Source& source) {
  absl::string_view rest = line;
  const std::optional<std::int64_t> row = ParseInteger(TakeWord(rest));
  const std::optional<std::int64_t> column = ParseInteger(TakeWord(rest));
  const std::optional<double> value = heading.pattern ? 1.0 : ParseNumber(TakeWord(rest));
  if (!row || !column || !value || !TakeWord(rest).empty()) {
    return source.Error(
        number, "expected ",
        heading.pattern ? "a row and a column" : "a row, a column and a finite number", ", not ",
        Quote(line));
  }
  if (*row < 1 || *row > heading.rows || *column < 1 || *column > heading.columns) {
    return source.Error(number, "(", *row, ", ", *column, ") lies outside the ", heading.rows,
                        " x ", heading.columns, " matrix, whose indices count from 1");
  }
  if (heading.mirror < 0 && *row == *column && *value != 0) {
    return source.Error(number, "the diagonal of a skew-symmetric matrix must be zero");
  }
  return Entry{static_cast<int>(*row - 1), static_cast<int>(*column - 1), *value, number};
}

absl::StatusOr<StoredMatrix> ReadCoordinates(Lines& lines, const Heading& heading,
                                             const ReadOptions& options, const Source& source) {
  std::vector<Entry> entries;
  std::int64_t listed = 0;
  for (absl::string_view line; lines.Next(line); ++listed) {
    const absl::StatusOr<Entry> entry = ReadEntry(line, lines.number(), heading, source);
    if (!entry.ok()) return entry.status();
    entries.push_back(*entry);
    if (heading.mirror != 0 && entry->row != entry->column) {
      entries.push_back({entry->column, entry->row, heading.mirror * entry->value, entry->line});
    }
  }
  if (listed != heading.listed) return WrongCount(heading, listed, source);
  if (std::max(heading.rows, heading.columns) > std::ssize(entries) + kMaxEmpty) {
    return source.Error(heading.size_line, "over ", kMaxEmpty,
                        " of these rows or columns have no entry; number them without the gaps");
  }
  return Compress(heading.rows, heading.columns, std::move(entries), options.repeats, source);
}

absl::StatusOr<StoredMatrix> ReadArray(Lines& lines, const Heading& heading, const Source& source) {
  std::vector<double> listed;
  for (absl::string_view line; lines.Next(line);) {
    for (absl::string_view word = TakeWord(line); !word.empty(); word = TakeWord(line)) {
      const std::optional<double> value = ParseNumber(word);
      if (!value) return source.Error(lines.number(), Quote(word), " is not a finite number");
      listed.push_back(*value);
    }
  }
  if (std::ssize(listed) != heading.listed) return WrongCount(heading, std::ssize(listed), source);

  StoredMatrix matrix{.rows = heading.rows, .columns = heading.columns};
  matrix.values.resize(matrix.rows * matrix.columns);
  auto next = listed.begin();
  for (std::int64_t j = 0; j < matrix.columns; ++j) {
    const std::int64_t top = heading.mirror == 0 ? 0 : j + (heading.mirror < 0 ? 1 : 0);
    for (std::int64_t i = top; i < matrix.rows; ++i, ++next) {
      matrix.values[i * matrix.columns + j] = *next;
      if (heading.mirror != 0) matrix.values[j * matrix.columns + i] = heading.mirror * *next;
    }
  }
  return matrix;
}

}  // namespace

bool IsMatrixMarket(absl::string_view text) {
  text = absl::StripLeadingAsciiWhitespace(text);
  return absl::StartsWithIgnoreCase(text, "%%MatrixMarket") ||
         absl::StartsWithIgnoreCase(text, "%MatrixMarket");
}

absl::StatusOr<StoredMatrix> ReadMatrixMarket(const Document& document,
                                              const ReadOptions& options) {
  const Source& source = document.source;
  Heading heading;
  Lines lines(document.content, '%');
  absl::Status status = ReadBanner(document.content, source, heading);
  if (status.ok()) status = ReadSize(lines, source, heading);
  if (!status.ok()) return status;
  return heading.coordinate ? ReadCoordinates(lines, heading, options, source)
                            : ReadArray(lines, heading, source);
}

}  // namespace thalweg::cli
