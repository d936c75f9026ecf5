#ifndef THALWEG_CLIENT_CLI_FORMATS_READ_OPTIONS_H_
#define THALWEG_CLIENT_CLI_FORMATS_READ_OPTIONS_H_

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "client/cli/formats/number.h"

namespace thalweg::cli {

enum class Format : std::uint8_t { kTable, kLibsvm, kMatrixMarket, kNpy, kJson };

// What to make of an entry that a file lists more than once.
enum class Repeats : std::uint8_t { kLast, kMean, kSum };

// What the user has settled about a file. Each field is the flag of the same name, and what is
// empty is worked out from the content.
struct ReadOptions {
  std::optional<Format> format{};
  std::string encoding{};   // a name that iconv knows
  std::string delimiter{};  // " " stands for any run of spaces and tabs
  std::optional<DecimalMark> decimal{};
  std::optional<std::int64_t> header{};  // the line with the names, or kNoLine
  bool skip_incomplete = false;
  std::set<std::int64_t> skip_lines{};
  bool keep_footer = false;
  std::optional<Repeats> repeats{};

  std::string target{};
  std::string weights{};
  std::vector<std::string> columns{};
  std::vector<std::string> drop{};
  std::vector<std::string> categorical{};
  std::string positive{};
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_READ_OPTIONS_H_
