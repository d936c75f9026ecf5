#ifndef THALWEG_CLIENT_CLI_START_FILE_H_
#define THALWEG_CLIENT_CLI_START_FILE_H_

#include "absl/status/statusor.h"
#include "client/cli/formats/document.h"
#include "client/cli/start_builder.h"
#include "client/cli/variables.h"

namespace thalweg::cli {

// Reads what WriteSolution() or PrintJson() wrote, or else a vector, whose labels count if the
// variables have names. Of a path it takes the last stage.
absl::StatusOr<Start> ReadStart(const Document& document, const Variables& variables,
                                const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_START_FILE_H_
