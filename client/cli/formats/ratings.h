#ifndef THALWEG_CLIENT_CLI_FORMATS_RATINGS_H_
#define THALWEG_CLIENT_CLI_FORMATS_RATINGS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"

namespace thalweg::cli {

// The known entries of a matrix.
struct Ratings {
  StoredMatrix observed{};  // sparse

  // Sorted, by value if all are whole numbers, so that the order of the file does not matter.
  std::vector<std::string> row_ids{};
  std::vector<std::string> column_ids{};
};

// From a table of row id, column id and value, or from a Matrix Market file of coordinates, whose
// ids are its indices.
absl::StatusOr<Ratings> ReadRatings(const Document& document, const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_RATINGS_H_
