#include "client/cli/formats/columns.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {

std::string Inventory(const Columns& columns) {
  constexpr int kMostShown = 12;
  if (columns.names.empty()) {
    return absl::StrCat("the columns have no names, and numbers from 1 to ", columns.count);
  }
  std::string list = "the columns are ";
  for (int i = 0; i < std::min(columns.count, kMostShown); ++i) {
    absl::StrAppend(&list, i > 0 ? ", " : "", Quote(columns.names[i]));
  }
  if (columns.count > kMostShown) {
    absl::StrAppend(&list, " and ", columns.count - kMostShown, " more");
  }
  return list;
}

std::vector<int> Named(const Columns& columns, absl::string_view name) {
  std::vector<int> exact;
  std::vector<int> similar;
  for (int i = 0; i < std::ssize(columns.names); ++i) {
    if (columns.names[i] == name) exact.push_back(i);
    if (SameLetters(columns.names[i], name)) similar.push_back(i);
  }
  return exact.empty() ? similar : exact;
}

namespace {

// Appends the columns that `choice` stands for: a name, a number, a range such as 3-8, or several
// of these between commas.
absl::Status Find(const Columns& columns, absl::string_view flag, absl::string_view choice,
                  const Source& source, std::vector<int>& found) {
  choice = absl::StripAsciiWhitespace(choice);
  const std::vector<int> named = Named(columns, choice);
  if (named.size() > 1) {
    return source.Error(columns.line, "columns ", named[0] + 1, " and ", named[1] + 1,
                        " are both called ", Quote(choice), "; give ", flag, " a number");
  }
  if (named.size() == 1) {
    found.push_back(named[0]);
    return absl::OkStatus();
  }
  if (absl::StrContains(choice, ',')) {
    absl::Status status;
    for (const absl::string_view part : absl::StrSplit(choice, ',')) {
      status.Update(Find(columns, flag, part, source, found));
    }
    return status;
  }
  const std::size_t dash = choice.find('-');
  const std::int64_t first = ParseInteger(choice.substr(0, dash)).value_or(0);
  const std::int64_t last =
      dash == choice.npos ? first : ParseInteger(choice.substr(dash + 1)).value_or(0);
  if (first < 1 || last < first || last > columns.count) {
    return source.Error(columns.line, flag, " ", Quote(choice), " is no column; ",
                        Inventory(columns));
  }
  for (std::int64_t i = first; i <= last; ++i) found.push_back(static_cast<int>(i - 1));
  return absl::OkStatus();
}

absl::Status FindOne(const Columns& columns, absl::string_view flag, const std::string& choice,
                     const Source& source, std::optional<int>& column) {
  if (choice.empty()) return absl::OkStatus();
  std::vector<int> found;
  if (absl::Status status = Find(columns, flag, choice, source, found); !status.ok()) return status;
  if (found.size() != 1) return source.Error(columns.line, flag, " takes one column");
  column = found[0];
  return absl::OkStatus();
}

// `taken` marks the columns that the user has put to another use.
absl::StatusOr<int> InferTarget(const Columns& columns, const TargetRule& rule,
                                const std::vector<bool>& taken, const Source& source) {
  std::vector<int> likely;
  for (int i = 0; i < std::ssize(columns.names); ++i) {
    const auto same = [&](const char* name) { return SameLetters(columns.names[i], name); };
    if (!taken[i] && std::ranges::any_of(rule.names, same)) likely.push_back(i);
  }
  if (likely.empty() && rule.position && !taken[*rule.position]) likely.push_back(*rule.position);
  if (likely.size() != 1) {
    return source.Error(columns.line,
                        "no column is plainly the target, so give --target COLUMN or "
                        "--rhs FILE; ",
                        Inventory(columns));
  }
  source.Note(columns.line, columns.Describe(likely[0]),
              " is taken as the target; --target chooses");
  return likely[0];
}

}  // namespace

std::string Columns::Name(int column) const {
  return names.empty() || names[column].empty() ? absl::StrCat(column + 1) : names[column];
}

std::string Columns::Describe(int column) const {
  return "column " + (names.empty() || names[column].empty() ? Name(column) : Quote(names[column]));
}

absl::StatusOr<Roles> AssignRoles(const Columns& columns, const std::optional<TargetRule>& rule,
                                  const ReadOptions& options, const Source& source) {
  Roles roles;
  std::vector<int> chosen;
  std::vector<int> dropped;
  absl::Status status = FindOne(columns, "--weights", options.weights, source, roles.weights);
  if (rule) status.Update(FindOne(columns, "--target", options.target, source, roles.target));
  for (const std::string& choice : options.columns) {
    status.Update(Find(columns, "--columns", choice, source, chosen));
  }
  for (const std::string& choice : options.drop) {
    status.Update(Find(columns, "--drop", choice, source, dropped));
  }
  for (const std::string& choice : options.categorical) {
    status.Update(Find(columns, "--categorical", choice, source, roles.categorical));
  }
  if (!status.ok()) return status;
  if (roles.target && roles.target == roles.weights) {
    return source.Error(columns.line, "--target and --weights name the same column");
  }

  std::vector<bool> excluded(columns.count);
  for (const int column : dropped) excluded[column] = true;
  if (roles.weights) excluded[*roles.weights] = true;
  if (rule && !roles.target) {
    const absl::StatusOr<int> target = InferTarget(columns, *rule, excluded, source);
    if (!target.ok()) return target.status();
    roles.target = *target;
  }
  if (roles.target) excluded[*roles.target] = true;

  std::vector<bool> wanted(columns.count, chosen.empty());
  for (const int column : chosen) wanted[column] = true;
  for (const int column : columns.idle) {
    if (!chosen.empty() || excluded[column]) continue;
    excluded[column] = true;
    source.Note(columns.line, "left out column ", column + 1, ", which has no name");
  }
  for (int column = 0; column < columns.count; ++column) {
    if (wanted[column] && !excluded[column]) roles.features.push_back(column);
  }
  if (roles.features.empty()) {
    return source.Error(columns.line, "no column is left to predict from; ", Inventory(columns));
  }
  return roles;
}

}  // namespace thalweg::cli
