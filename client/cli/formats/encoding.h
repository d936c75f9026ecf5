#ifndef THALWEG_CLIENT_CLI_FORMATS_ENCODING_H_
#define THALWEG_CLIENT_CLI_FORMATS_ENCODING_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// Gives valid UTF-8 with no byte-order mark, whose lines end in "\n". If `encoding` is empty,
// libmagic names it, and 8-bit text that is not UTF-8 is taken for Windows-1252, with a note.
absl::StatusOr<std::string> DecodeText(std::string bytes, std::string encoding,
                                       const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_ENCODING_H_
