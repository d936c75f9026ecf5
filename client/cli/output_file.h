#ifndef THALWEG_CLIENT_CLI_OUTPUT_FILE_H_
#define THALWEG_CLIENT_CLI_OUTPUT_FILE_H_

#include <cstdint>
#include <initializer_list>
#include <ostream>
#include <span>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace thalweg::cli {

enum class OutputFormat : std::uint8_t { kCsv, kJson, kNpy };

// By how the name ends.
OutputFormat FormatOfName(const std::string& path);

// Whether `flag` can be expected to write to `path`, without harm to standard output or to one of
// the `others`, among which "-" is standard input. An empty path and "-" pass. Changes no file.
absl::Status CheckWritable(const std::string& flag, const std::string& path,
                           std::initializer_list<std::string> others = {});

// A file that is there stays as it is until the new one is whole and on the disk.
absl::Status SaveFile(const std::string& path, absl::FunctionRef<void(std::ostream&)> write);

// Doubles, row after row. With 0 `rows` the array has one dimension.
void WriteNpy(std::span<const double> entries, std::int64_t rows, std::ostream& out);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_OUTPUT_FILE_H_
