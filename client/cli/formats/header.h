#ifndef THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
#define THALWEG_CLIENT_CLI_FORMATS_HEADER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/sample.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// The columns of a table, and where its rows begin.
struct Header {
  std::vector<CellKind> kinds{};     // as ColumnKinds() gives them
  std::vector<std::string> names{};  // one for each column, or none
  std::int64_t line = kNoLine;       // of the names
  Position body{};
  bool lacks_first_name = false;  // in the text. In `names` it is empty.

  bool HasAll(std::span<const std::string> wanted) const;  // in any letter case
};

// Looks past titles, prose and units. Unless `line` says where the names are, no line that has a
// number in every numeric column is skipped. With `line`, `start` must be at that line.
absl::StatusOr<Header> FindHeader(Position start, absl::string_view delimiter,
                                  std::optional<std::int64_t> line, const Source& source);

// Takes the first line with all of these names for the header, whatever the rows look like.
std::optional<Header> FindHeaderWith(std::span<const std::string> names, Position start,
                                     absl::string_view delimiter);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
