#ifndef THALWEG_CLIENT_CLI_REQUEST_FILE_H_
#define THALWEG_CLIENT_CLI_REQUEST_FILE_H_

#include "absl/status/statusor.h"
#include "client/cli/formats/document.h"
#include "client/cli/report.h"
#include "thalweg/thalweg.h"

namespace thalweg::cli {

// Solves a v1::SolveRequest in protobuf's JSON. Of `options` it uses the callback and the server.
absl::StatusOr<Report> SolveRequestFile(const Document& document, const Options& options,
                                        bool detach);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_REQUEST_FILE_H_
