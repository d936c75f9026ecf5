#include "client/cli/formats/categories.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <regex>
#include <utility>

#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr std::size_t kMostUnasked = 100;
constexpr std::size_t kMostAsked = 100'000;

// Such as 2024-03-01, 1/3/24, 2024-03, 14:05, 1 March 2024 or Mar-24, but not the range 18-25.
bool LooksLikeDate(absl::string_view cell) {
  static const std::regex date(
      R"(\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ t].*)?|\d{4}-\d\d|\d\d?:\d\d\b.*|)"
      R"((\d\d?\.?[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?[ -]\d.*)",
      std::regex::icase);
  return cell.size() <= 40 && std::regex_match(cell.begin(), cell.end(), date);
}

}  // namespace

std::string CategoryKey(absl::string_view cell, DecimalMark mark) {
  const std::optional<double> number = ParseNumber(cell, mark);
  // A double cannot tell longer codes apart.
  return number && std::abs(*number) < 1e15 ? FormatNumber(*number) : Folded(cell);
}

int CategoryReader::Add(absl::string_view cell) {
  ++rows_;
  const std::string key = CategoryKey(cell, mark_);
  const auto [found, is_new] = numbers_.emplace(key, spellings_.size());
  if (is_new) {
    spellings_.push_back(ParseNumber(cell, mark_) && !IsCode(cell) ? key : std::string(cell));
    if (!asked_ && LooksLikeDate(cell)) ++dates_;
  }
  return found->second;
}

bool CategoryReader::IsTruths() const {
  return !asked_ && std::ranges::all_of(numbers_, [](const auto& entry) {
    const std::optional<double> value = ParseValue(entry.first, DecimalMark::kPoint);
    return value == 0 || value == 1;
  });
}

std::string CategoryReader::Objection(bool is_whole) const {
  const auto count = std::ssize(spellings_);
  if (spellings_.size() <= (asked_ ? kMostAsked : kMostUnasked)) {
    // A value that few rows share says which row this is, and nothing that could hold for another.
    const bool is_shared = count < rows_ && (count <= 10 || 2 * count <= rows_);
    if (!is_whole || asked_ || IsTruths() || (is_shared && 2 * dates_ <= spellings_.size()))
      return "";
  }
  const std::string example = Quote(spellings_.front());
  if (2 * dates_ > spellings_.size()) return "holds dates or times, such as " + example;
  return absl::StrCat("holds text, such as ", example, ", with ", count, " different values in ",
                      is_whole ? "" : "the first ", Count(rows_, "row"));
}

CategoryReader::Outcome CategoryReader::Finish() const {
  Outcome outcome{.values = std::vector<double>(spellings_.size()), .names = {}};
  // Numbers come first and by size, and then texts in the order of the alphabet.
  std::map<std::pair<double, std::string>, int> order;
  const bool truths = IsTruths();
  for (const auto& [key, number] : numbers_) {
    if (truths) {
      outcome.values[number] = ParseValue(key, DecimalMark::kPoint).value_or(0);
    } else {
      order[{ParseNumber(key).value_or(HUGE_VAL), key}] = number;
    }
  }
  for (const auto& [key, number] : order) {
    outcome.values[number] = static_cast<double>(outcome.names.size());
    outcome.names.push_back(spellings_[number]);
  }
  return outcome;
}

absl::StatusOr<StoredMatrix> Expand(const StoredMatrix& matrix, const Categories& categories,
                                    int first, int degree) {
  absl::StatusOr<StoredMatrix> powers = Powers(matrix, degree);
  if (!powers.ok() || categories.empty()) return powers;
  std::vector<std::int64_t> starts(matrix.columns + 1, degree);
  std::vector<bool> is_category(matrix.columns);
  starts[0] = 0;
  for (const auto& [column, names] : categories) {
    starts[column + 1] = std::ssize(names) - first;
    is_category[column] = true;
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  if (starts.back() > kMaxColumns || std::ssize(powers->values) > kMaxIndex) {
    return absl::InvalidArgumentError("the categories make the matrix too large");
  }

  StoredMatrix wide{.rows = matrix.rows, .columns = static_cast<int>(starts.back())};
  const bool sparse = wide.columns > 4 * powers->columns;
  if (sparse) wide.starts = {0};
  if (!sparse) wide.values.resize(wide.rows * wide.columns);
  const double* entry = powers->values.data();
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    const auto put = [&](std::int64_t column, double value) {
      if (sparse) wide.indices.push_back(static_cast<int>(column));
      (sparse ? wide.values.emplace_back() : wide.values[row * wide.columns + column]) = value;
    };
    for (int column = 0; column < matrix.columns; ++column, entry += degree) {
      for (int k = 0; k < degree && !is_category[column]; ++k) put(starts[column] + k, entry[k]);
      if (is_category[column] && *entry >= first)
        put(starts[column] + static_cast<int>(*entry) - first, 1);
    }
    if (sparse) wide.starts.push_back(static_cast<int>(wide.values.size()));
  }
  return wide;
}

}  // namespace thalweg::cli
