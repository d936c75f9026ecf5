#ifndef THALWEG_CLIENT_CLI_FORMATS_GZIP_H_
#define THALWEG_CLIENT_CLI_FORMATS_GZIP_H_

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

bool IsGzip(absl::string_view bytes);

// Joins the members of a file that has several, as gunzip does.
absl::StatusOr<std::string> Gunzip(absl::string_view bytes, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_GZIP_H_
