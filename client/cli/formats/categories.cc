#include "client/cli/formats/categories.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <regex>
#include <utility>

#include "absl/strings/strip.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr int kMostUnasked = 100;
constexpr int kMostAsked = 100'000;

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
  return Folded(absl::StripSuffix(Respelled(cell, mark), "."));
}

int CategoryReader::Add(absl::string_view cell) {
  ++rows_;
  const auto [found, is_new] = numbers_.emplace(CategoryKey(cell, mark_), cells_.size());
  const int number = found->second;
  if (is_new) {
    cells_.emplace_back(cell);
    if (!asked_ && LooksLikeDate(cell)) ++dates_;
  } else if (cell != cells_[number] && ParseNumber(cell, mark_)) {
    twins_ = absl::StrCat(Quote(cells_[number]), " and ", Quote(cell));
  }
  return number;
}

bool CategoryReader::IsTruths() const {
  return !asked_ && std::ranges::all_of(numbers_, [](const auto& entry) {
    const std::optional<double> value = ParseValue(entry.first, DecimalMark::kPoint);
    return value == 0 || value == 1;
  });
}

std::string CategoryReader::Objection(bool is_whole) const {
  if (!twins_.empty()) return "holds both " + twins_ + ", so it needs one spelling for each value";
  const auto count = std::ssize(cells_);
  const bool is_few = count <= (asked_ ? kMostAsked : kMostUnasked);
  if (is_few && (!is_whole || asked_ || IsTruths())) return "";

  const auto is_number = [&](const std::string& cell) {
    return ParseNumber(cell, mark_).has_value();
  };
  const auto text = std::ranges::find_if_not(cells_, is_number);
  const std::string example = Quote(text != cells_.end() ? *text : cells_.front());
  if (2 * dates_ > count) return "holds dates or times, such as " + example;
  const auto has_digit = [](const std::string& cell) {
    return cell.find_first_of("0123456789") != cell.npos;
  };
  if (!asked_ && std::ranges::count_if(cells_, is_number) > 1 &&
      std::ranges::all_of(cells_, has_digit))
    return "holds numbers, but also text such as " + example;
  // A value that few rows share says which row this is, and nothing that could hold for another.
  if (is_few && count < rows_ && (count <= 10 || 2 * count <= rows_)) return "";
  return absl::StrCat("holds text, such as ", example, ", with ", count, " different values in ",
                      is_whole ? "" : "the first ", Count(rows_, "row"));
}

std::vector<std::string> CategoryReader::Finish(StoredMatrix& matrix, int column) const {
  // Numbers come first and by size, and then texts in the order of the alphabet.
  std::map<std::pair<double, std::string>, int> order;
  for (const auto& [key, id] : numbers_) order[{ParseNumber(key).value_or(HUGE_VAL), key}] = id;
  const bool are_truths = IsTruths();
  std::vector<double> values(cells_.size());
  std::vector<std::string> names;
  for (const auto& [key, id] : order) {
    values[id] =
        are_truths ? ParseValue(key.second, mark_).value_or(0) : static_cast<double>(names.size());
    if (!are_truths) names.push_back(Respelled(cells_[id], mark_));
  }
  for (std::size_t at = column; at < matrix.values.size(); at += matrix.columns)
    matrix.values[at] = values[static_cast<int>(matrix.values[at])];
  return names;
}

absl::StatusOr<StoredMatrix> Expand(const StoredMatrix& matrix, const Categories& categories,
                                    int first, int degree) {
  std::vector<std::int64_t> starts(matrix.columns + 1, degree);
  starts[0] = 0;
  for (const auto& [column, names] : categories) starts[column + 1] = std::ssize(names) - first;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const bool sparse = matrix.sparse() || starts.back() > 4L * matrix.columns * degree;
  if (starts.back() > kMaxColumns || (sparse && std::ssize(matrix.values) > kMaxIndex / degree)) {
    return absl::InvalidArgumentError("--degree or the categories make the matrix too large");
  }

  StoredMatrix wide{.rows = matrix.rows, .columns = static_cast<int>(starts.back())};
  if (sparse) wide.starts = {0};
  if (!sparse) wide.values.resize(wide.rows * wide.columns);
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    const auto put = [&](std::int64_t column, double value) {
      if (sparse) wide.indices.push_back(static_cast<int>(column));
      (sparse ? wide.values.emplace_back() : wide.values[row * wide.columns + column]) = value;
    };
    matrix.ForEachEntry(row, [&](int column, double value) {
      if (!categories.contains(column)) {
        for (int k = 0; k < degree; ++k) put(starts[column] + k, std::pow(value, k + 1));
      } else if (value >= first) {
        put(starts[column] + static_cast<int>(value) - first, 1);
      }
    });
    if (sparse) wide.starts.push_back(static_cast<int>(wide.values.size()));
  }
  if (std::ranges::any_of(wide.values, [](double value) { return std::isinf(value); }))
    return absl::InvalidArgumentError(absl::StrCat("--degree: a power of ", degree, " overflows"));
  return wide;
}

}  // namespace thalweg::cli
