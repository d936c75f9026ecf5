#ifndef THALWEG_CLIENT_CLI_FORMATS_LIBSVM_H_
#define THALWEG_CLIENT_CLI_FORMATS_LIBSVM_H_

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/document.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/targets.h"

namespace thalweg::cli {

// Whether the first lines are mostly of the form "label index:value ...".
bool IsLibsvm(absl::string_view text);

// Gives each row's label to `targets`. Indices count from 1, unless there is an index 0.
absl::StatusOr<StoredMatrix> ReadLibsvm(const Document& document, TargetReader& targets);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_LIBSVM_H_
