#include "client/cli/formats/targets.h"

#include <utility>

#include "client/cli/formats/categories.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {

absl::Status TargetReader::Add(absl::string_view text, std::int64_t line) {
  if (kind_ == TargetKind::kNone) return absl::OkStatus();
  if (kind_ == TargetKind::kNumbers) {
    const std::optional<double> number = ParseValue(text, mark_);
    if (!number) {
      return source_.Error(line, "the target ", Quote(text),
                           " is not a finite number; only --loss logistic and hinge take labels");
    }
    values_.push_back(*number);
    return absl::OkStatus();
  }

  const auto is = [&](const std::string& label) {
    return text == label || CategoryKey(text, mark_) == CategoryKey(label, mark_);
  };
  const std::string& wanted = chosen_.empty() ? positive_ : chosen_;
  const bool is_positive = wanted.empty() || is(wanted);
  std::string& seen = is_positive ? positive_ : negative_;
  if (seen.empty()) seen = std::string(text);
  has_third_ |= !is(seen);
  if (has_third_ && chosen_.empty()) {
    return source_.Error(line, Quote(text), " is a third class, after ", Quote(positive_), " and ",
                         Quote(negative_), "; set one against all others with --positive LABEL");
  }
  values_.push_back(is_positive ? 1 : -1);
  return absl::OkStatus();
}

absl::Status TargetReader::AddAll(const std::vector<double>& numbers) {
  absl::Status status;
  for (auto number = numbers.begin(); number != numbers.end() && status.ok(); ++number)
    status = Add(FormatNumber(*number), kNoLine);
  return status;
}

absl::Status TargetReader::Finish(Targets& targets) {
  targets.values = std::move(values_);
  if (kind_ != TargetKind::kClasses) return absl::OkStatus();
  if (positive_.empty()) {
    return source_.Error(kNoLine, "no row has the class ", Quote(chosen_),
                         " that --positive names");
  }
  if (negative_.empty()) {
    return source_.Error(kNoLine, "every row has the class ", Quote(positive_),
                         ", but two classes are needed");
  }
  if (chosen_.empty()) {
    const std::optional<double> first = ParseNumber(positive_, mark_);
    const std::optional<double> second = ParseNumber(negative_, mark_);
    const bool by_size = first && second && first != second;
    if (by_size ? first < second : Folded(positive_) < Folded(negative_)) {
      std::swap(positive_, negative_);
      for (double& value : targets.values) value = -value;
    }
    if (!by_size) {
      source_.Note(kNoLine, Quote(positive_), " is taken as the positive class and ",
                   Quote(negative_), " as the negative; --positive chooses");
    }
  }
  const std::string name = Respelled(positive_, mark_);
  targets.positive = positive_;
  targets.classes = {has_third_ ? "not " + name : Respelled(negative_, mark_), name};
  return absl::OkStatus();
}

}  // namespace thalweg::cli
