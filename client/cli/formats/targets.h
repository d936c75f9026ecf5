#ifndef THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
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
// Labels are the same if they are equal numbers, or texts that differ only in letter case. If
// `positive` names one, all others are negative. Otherwise there must be two, and the positive one
// is the greater number or the later in the alphabet.
class TargetReader {
 public:
  TargetReader(TargetKind kind, const std::string& positive, DecimalMark mark,
               const Source& source);

  absl::Status Add(absl::string_view text, std::int64_t line);
  absl::StatusOr<Targets> Finish() &&;

 private:
  struct Label {
    std::string text;
    std::optional<double> number;

    bool Is(absl::string_view other_text, std::optional<double> other_number) const;
  };

  TargetKind kind_;
  DecimalMark mark_;
  const Source& source_;
  std::optional<Label> chosen_;
  std::optional<Label> positive_;  // without a choice, the first that was seen
  std::optional<Label> negative_;
  bool has_third_ = false;
  std::vector<double> values_;
};

// The same for targets that are numbers already.
absl::StatusOr<Targets> ToTargets(std::vector<double> values, TargetKind kind,
                                  const std::string& positive, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TARGETS_H_
