#ifndef THALWEG_PROTO_FILES_H_
#define THALWEG_PROTO_FILES_H_

#include <cerrno>
#include <fstream>
#include <sstream>
#include <string>
#include <system_error>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace thalweg::codec {

// For the keys and tokens of both sides. An error names the file as the setting `what`.
inline absl::Status ReadFile(absl::string_view what, const std::string& path, std::string& text) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    return absl::InvalidArgumentError(absl::StrCat("cannot read ", what, " ", path, ": ",
                                                   std::generic_category().message(errno)));
  }
  text = (std::ostringstream() << file.rdbuf()).str();
  return absl::OkStatus();
}

}  // namespace thalweg::codec

#endif  // THALWEG_PROTO_FILES_H_
