#ifndef THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

enum class TargetKind : std::uint8_t { kNone, kNumbers, kClasses };

// What a model is to predict.
struct Targets {
  std::vector<double> values{};        // for classes, 1 or -1
  std::string positive{};              // the label that 1 stands for, as the file first spells it
  std::vector<std::string> classes{};  // what a prediction calls -1 and 1
};

// Gathers the targets of a file, row by row.
//
// Labels are the same if they have the same CategoryKey(). If
// `positive` names one, all others are negative. Otherwise there must be two, and the positive one
// is the greater number or the later in the alphabet.
class TargetReader {
 public:
  TargetReader(TargetKind kind, std::string positive, DecimalMark mark, const Source& source)
      : kind_(kind), mark_(mark), source_(source), chosen_(std::move(positive)) {}

  absl::Status Add(absl::string_view text, std::int64_t line);
  absl::Status AddAll(const std::vector<double>& numbers);
  absl::Status Finish(Targets& targets);

 private:
  TargetKind kind_;
  DecimalMark mark_;
  const Source& source_;
  std::string chosen_;
  std::string positive_;  // without a choice, the first that was seen
  std::string negative_;
  bool has_third_ = false;
  std::vector<double> values_;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_
