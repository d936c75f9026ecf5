#ifndef THALWEG_CLIENT_CLI_FORMATS_JSON_TEXT_H_
#define THALWEG_CLIENT_CLI_FORMATS_JSON_TEXT_H_

#include "absl/status/statusor.h"
#include "client/cli/formats/document.h"
#include "nlohmann/json.hpp"

namespace thalweg::cli {

// A fault in the syntax is reported with its line.
absl::StatusOr<nlohmann::json> ParseJson(const Document& document);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_JSON_TEXT_H_
