#ifndef THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
#define THALWEG_CLIENT_CLI_FORMATS_HEADER_H_

#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/columns.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/sample.h"

namespace thalweg::cli {

// What the use of a table says about it.
struct Expectations {
  std::vector<std::string> names{};    // that a header must have
  std::set<std::string> categories{};  // Folded() cells that are known to be data
  bool is_made_up = false;             // Rows of round numbers may add up by chance.
  bool has_known_length = false;       // That will show whether a doubtful row was data.
};

// The columns of a table, and where its rows begin.
struct Header {
  std::string delimiter{};
  std::vector<CellKind> kinds{};  // as ColumnKinds() gives them
  Columns columns{};
  Position body{};
};

// Looks past titles, prose and units. The numbers show the layout, unless the expected names show
// another. A line with a number in every numeric column is skipped only above --header.
absl::StatusOr<Header> FindHeader(const Document& document, const ReadOptions& options,
                                  const Expectations& expected);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_HEADER_H_
