#ifndef THALWEG_CLIENT_CLI_FORMATS_NPY_H_
#define THALWEG_CLIENT_CLI_FORMATS_NPY_H_

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"

namespace thalweg::cli {

bool IsNpy(absl::string_view bytes);

// A one-dimensional array becomes a column. Entries need not be finite.
absl::StatusOr<StoredMatrix> ReadNpy(const Document& document);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_NPY_H_
