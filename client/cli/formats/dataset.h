#ifndef THALWEG_CLIENT_CLI_FORMATS_DATASET_H_
#define THALWEG_CLIENT_CLI_FORMATS_DATASET_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/categories.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/targets.h"

namespace thalweg::cli {

// The data of a linear model. It has a row and a column at least, and every number is finite.
struct Dataset {
  StoredMatrix features{};
  std::vector<std::string> names{};  // of the features; none if they are just 1, 2, 3, ...
  Targets targets{};
  std::string target_name{};      // empty unless the targets are a column
  std::vector<double> weights{};  // one for each row, or none

  Categories categories{};                // by feature
  std::vector<std::string> row_labels{};  // from a column that has no name, or is first and unused

  // Where the features were among the columns of the file, and what those were like.
  std::vector<int> positions{};
  std::vector<std::optional<std::string>> units{};  // only from a table
  int width = 0;
  bool has_header = false;
  bool counts_from_zero = false;  // of LIBSVM's indices
};

// From a file of any format but JSON.
absl::StatusOr<Dataset> ReadDataset(const Document& document, TargetKind kind,
                                    const ReadOptions& options);

struct LabelledVector {
  std::vector<double> values;
  std::vector<std::string> labels;  // one for each, or none
};

// From a file with one column or one row. The caller must check the length, since a row that may be
// a total is kept.
absl::StatusOr<LabelledVector> ReadVector(const Document& document, const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_DATASET_H_
