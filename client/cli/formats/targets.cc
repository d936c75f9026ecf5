#include "client/cli/formats/targets.h"

#include <utility>

#include "client/cli/formats/text.h"

namespace thalweg::cli {

bool TargetReader::Label::Is(absl::string_view other_text,
                             std::optional<double> other_number) const {
  return number && other_number ? *number == *other_number : SameLetters(text, other_text);
}

TargetReader::TargetReader(TargetKind kind, const std::string& positive, DecimalMark mark,
                           const Source& source)
    : kind_(kind), mark_(mark), source_(source) {
  if (!positive.empty()) chosen_ = {positive, ParseNumber(positive, mark)};
}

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

  const std::optional<double> number = ParseNumber(text, mark_);
  const std::optional<Label>& wanted = chosen_ ? chosen_ : positive_;
  const bool is_positive = !wanted || wanted->Is(text, number);
  std::optional<Label>& seen = is_positive ? positive_ : negative_;
  if (!seen) {
    seen = {std::string(text), number};
  } else if (!chosen_ && wanted && !seen->Is(text, number)) {
    return source_.Error(line, Quote(text), " is a third class, after ", Quote(wanted->text),
                         " and ", Quote(seen->text),
                         "; set one against all others with --positive LABEL");
  } else if (!seen->Is(text, number)) {
    has_third_ = true;
  }
  values_.push_back(is_positive ? 1 : -1);
  return absl::OkStatus();
}

absl::StatusOr<Targets> TargetReader::Finish() && {
  if (kind_ != TargetKind::kClasses) return Targets{std::move(values_)};
  if (!positive_) {
    return source_.Error(kNoLine, "no row has the class ", Quote(chosen_ ? chosen_->text : ""),
                         " that --positive names");
  }
  if (!negative_) {
    return source_.Error(kNoLine, "every row has the class ", Quote(positive_->text),
                         ", but two classes are needed");
  }
  Label positive = *positive_;
  Label negative = *negative_;
  if (!chosen_) {
    const bool numeric = positive.number && negative.number;
    if (numeric ? positive.number < negative.number
                : Folded(positive.text) < Folded(negative.text)) {
      std::swap(positive, negative);
      for (double& value : values_) value = -value;
    }
    if (!numeric) {
      source_.Note(kNoLine, Quote(positive.text), " is taken as the positive class and ",
                   Quote(negative.text), " as the negative; --positive chooses");
    }
  }
  const auto spell = [](const Label& label) {
    return label.number && !IsCode(label.text) ? FormatNumber(*label.number) : label.text;
  };
  return Targets{std::move(values_),
                 positive.text,
                 {has_third_ ? "not " + spell(positive) : spell(negative), spell(positive)}};
}

absl::StatusOr<Targets> ToTargets(std::vector<double> values, TargetKind kind,
                                  const std::string& positive, const Source& source) {
  if (kind != TargetKind::kClasses) return Targets{std::move(values)};
  TargetReader reader(kind, positive, DecimalMark::kPoint, source);
  for (const double value : values) {
    if (absl::Status status = reader.Add(FormatNumber(value), kNoLine); !status.ok()) return status;
  }
  return std::move(reader).Finish();
}

}  // namespace thalweg::cli
