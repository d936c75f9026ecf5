#ifndef THALWEG_CLIENT_CLI_FORMATS_MATRIX_MARKET_H_
#define THALWEG_CLIENT_CLI_FORMATS_MATRIX_MARKET_H_

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"

namespace thalweg::cli {

bool IsMatrixMarket(absl::string_view text);

// Sparse for `coordinate` and dense for `array`, with both triangles if the file gives one.
absl::StatusOr<StoredMatrix> ReadMatrixMarket(const Document& document, const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_MATRIX_MARKET_H_
