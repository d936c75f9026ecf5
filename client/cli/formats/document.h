#ifndef THALWEG_CLIENT_CLI_FORMATS_DOCUMENT_H_
#define THALWEG_CLIENT_CLI_FORMATS_DOCUMENT_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/formats/read_options.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// A file in memory, unpacked and, unless it is .npy, decoded as DecodeText() does.
struct Document {
  Source source;
  Format format;
  std::string content;
};

// The format is told from the content, never from the name.
absl::StatusOr<Document> DecodeDocument(std::string bytes, Source source,
                                        const ReadOptions& options);

// The same for the file at `path`, or for standard input if that is "-".
absl::StatusOr<Document> OpenDocument(const std::string& path, const ReadOptions& options,
                                      Listener listener);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_DOCUMENT_H_
