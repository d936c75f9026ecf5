#ifndef THALWEG_CLIENT_CLI_FORMATS_GZIP_H_
#define THALWEG_CLIENT_CLI_FORMATS_GZIP_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// Joins the members of a file that has several, and passes on one that has none, as `zcat -f` does.
absl::StatusOr<std::string> Gunzip(std::string file, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_GZIP_H_
