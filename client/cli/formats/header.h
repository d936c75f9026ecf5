#ifndef THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
#define THALWEG_CLIENT_CLI_FORMATS_HEADER_H_

#include <cstdint>
#include <optional>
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
};

// Looks past titles, prose and units. Unless `line` says where the names are, no line that has a
// number in every numeric column is skipped. With `line`, `start` must be at that line.
absl::StatusOr<Header> FindHeader(Position start, absl::string_view delimiter,
                                  std::optional<std::int64_t> line, const Source& source);

// For a table without numbers, whose header only a known name can show. `name` is not empty.
std::optional<Header> FindHeaderWith(absl::string_view name, Position start,
                                     absl::string_view delimiter);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
