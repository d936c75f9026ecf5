// The formats that hold a matrix and are not tables. Each has a file of its own.

#ifndef THALWEG_CLIENT_CLI_FORMATS_MATRIX_FORMATS_H_
#define THALWEG_CLIENT_CLI_FORMATS_MATRIX_FORMATS_H_

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/targets.h"

namespace thalweg::cli {

// Whether the first lines are mostly of the form "label index:value ...".
bool IsLibsvm(absl::string_view text);

// Gives each row's label to `targets`. Unless `from_zero` says how the indices count, it is set to
// whether there is an index 0.
absl::StatusOr<StoredMatrix> ReadLibsvm(const Document& document, TargetReader& targets,
                                        std::optional<bool>& from_zero);

bool IsMatrixMarket(absl::string_view text);

// Sparse for `coordinate` and dense for `array`, with both triangles if the file gives one.
absl::StatusOr<StoredMatrix> ReadMatrixMarket(const Document& document, const ReadOptions& options);

bool IsNpy(absl::string_view bytes);

// A one-dimensional array becomes a column. Entries need not be finite.
absl::StatusOr<StoredMatrix> ReadNpy(const Document& document);

// Calls the one of these that the format asks for.
inline absl::StatusOr<StoredMatrix> ReadAnyMatrix(const Document& document,
                                                  const ReadOptions& options, TargetReader& targets,
                                                  std::optional<bool>& from_zero) {
  if (document.format == Format::kLibsvm) return ReadLibsvm(document, targets, from_zero);
  if (document.format == Format::kMatrixMarket) return ReadMatrixMarket(document, options);
  if (document.format == Format::kNpy) return ReadNpy(document);
  return document.source.Error(kNoLine, "expected a matrix or a table, not JSON");
}

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_MATRIX_FORMATS_H_
