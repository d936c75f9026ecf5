#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/formats/lines.h"
#include "client/cli/formats/matrix_formats.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

struct Feature {
  int index;
  double value;
};

bool StartsWithIndex(absl::string_view word) {
  const std::size_t colon = word.find(':');
  return colon != word.npos &&
         (word.substr(0, colon) == "qid" || ParseInteger(word.substr(0, colon)));
}

// Several words with no feature among them, such as a title or the sizes of the data.
bool IsHeading(absl::string_view line) {
  TakeWord(line);
  const absl::string_view second = TakeWord(line);
  for (absl::string_view word = second; !word.empty(); word = TakeWord(line)) {
    if (StartsWithIndex(word)) return false;
  }
  return !second.empty();
}

// Leaves them in `features`, in increasing order.
absl::Status ReadFeatures(absl::string_view line, std::int64_t number, const Source& source,
                          std::vector<Feature>& features) {
  features.clear();
  for (absl::string_view word = TakeWord(line); !word.empty(); word = TakeWord(line)) {
    if (absl::StartsWith(word, "qid:")) continue;
    const absl::string_view name = word.substr(0, std::ranges::find(word, ':') - word.begin());
    const std::optional<std::int64_t> index = ParseInteger(name);
    const std::optional<double> value = ParseNumber(absl::ClippedSubstr(word, name.size() + 1));
    if (!index || !value) {
      return source.Error(number, "expected INDEX:VALUE with a finite value, not ", Quote(word));
    }
    if (*index < 0 || *index >= kMaxColumns) {
      return source.Error(number, "the index ", *index, " is not from 0 to ", kMaxColumns - 1);
    }
    features.push_back({static_cast<int>(*index), *value});
  }
  if (!std::ranges::is_sorted(features, {}, &Feature::index)) {
    std::ranges::sort(features, {}, &Feature::index);
  }
  const auto twice = std::ranges::adjacent_find(features, {}, &Feature::index);
  if (twice == features.end()) return absl::OkStatus();
  return source.Error(number, "the index ", twice->index, " comes twice");
}

}  // namespace

bool IsLibsvm(absl::string_view text) {
  int votes = 0;
  int in_favour = 0;
  Lines lines(text, '#');
  for (absl::string_view line; votes < 100 && lines.Next(line);) {
    // A table may hold times of day, but has delimiters or other cells too.
    const bool delimited = line.find_first_of(",;") != line.npos;
    line = absl::StripTrailingAsciiWhitespace(line);
    const absl::string_view last = line.substr(line.find_last_of(" \t") + 1);
    TakeWord(line);
    const absl::string_view second = TakeWord(line);
    if (second.empty() && !delimited) continue;
    ++votes;
    if (!delimited && StartsWithIndex(second) && StartsWithIndex(last)) ++in_favour;
  }
  return in_favour > 0 && 2 * in_favour >= votes;
}

absl::StatusOr<StoredMatrix> ReadLibsvm(const Document& document, TargetReader& targets,
                                        std::optional<bool>& from_zero) {
  const Source& source = document.source;
  const std::int64_t colons = std::ranges::count(document.content, ':');
  if (colons > kMaxIndex) {
    return source.Error(kNoLine, "a sparse matrix may have at most ", kMaxIndex, " entries");
  }
  StoredMatrix matrix{.starts = {0}};
  matrix.indices.reserve(colons);
  matrix.values.reserve(colons);

  std::int64_t line_of_zero = kNoLine;
  std::vector<Feature> features;
  Lines lines(document.content, '#');
  bool first = true;
  for (absl::string_view line; lines.Next(line);) {
    if (std::exchange(first, false) && IsHeading(line)) {
      source.Note(lines.number(), "skipped ", Quote(line), ", which has no INDEX:VALUE");
      continue;
    }
    const absl::string_view label = TakeWord(line);
    if (StartsWithIndex(label) || IsMissing(label)) {
      return source.Error(lines.number(), "the row begins with ", Quote(label), ", not a label");
    }
    absl::Status status = ReadFeatures(line, lines.number(), source, features);
    if (status.ok()) status = targets.Add(label, lines.number());
    if (!status.ok()) return status;

    for (const auto& [index, value] : features) {
      if (index == 0 && line_of_zero == kNoLine) line_of_zero = lines.number();
      matrix.columns = std::max(matrix.columns, index + 1);
      matrix.indices.push_back(index);
      matrix.values.push_back(value);
    }
    matrix.starts.push_back(static_cast<int>(matrix.values.size()));
    ++matrix.rows;
  }
  if (matrix.values.empty()) return source.Error(kNoLine, "no row has an INDEX:VALUE");

  if (line_of_zero != kNoLine) {
    if (from_zero == false)
      return source.Error(line_of_zero, "here is an index 0, but the model's indices count from 1");
    if (!from_zero) source.Note(line_of_zero, "the indices count from 0, so index 0 is column 1");
    from_zero = true;
  } else if (from_zero != true) {
    for (int& index : matrix.indices) --index;
    --matrix.columns;
  }
  return matrix;
}

}  // namespace thalweg::cli
