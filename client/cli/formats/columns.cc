#include "client/cli/formats/columns.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {

std::string Inventory(const Columns& columns) {
  if (!columns.names.empty()) return "the columns are " + QuoteAll(columns.names);
  return absl::StrCat("the columns have no names, and numbers from 1 to ", columns.count);
}

NameIndex::NameIndex(std::span<const std::string> names) {
  for (int i = 0; i < std::ssize(names); ++i) {
    exact_[names[i]].push_back(i);
    folded_[Folded(names[i])].push_back(i);
  }
}

std::span<const int> NameIndex::Find(absl::string_view name) const {
  if (const auto found = exact_.find(name); found != exact_.end()) return found->second;
  const auto found = folded_.find(Folded(name));
  return found != folded_.end() ? found->second : std::span<const int>();
}

namespace {

// Turns what flags say into columns, and keeps the first fault.
struct Chooser {
  const Columns& columns;
  const Source& source;
  NameIndex index{columns.names};
  absl::Status status{};

  // A choice is a name, a number, a range such as 3-8, or several of these between commas.
  std::vector<int> All(absl::string_view flag, std::span<const std::string> choices) {
    std::vector<int> found;
    for (const std::string& choice : choices) status.Update(Append(flag, choice, found));
    return found;
  }

  std::optional<int> One(absl::string_view flag, const std::string& choice) {
    if (choice.empty()) return std::nullopt;
    const std::vector<int> found = All(flag, {&choice, 1});
    if (found.size() == 1) return found[0];
    status.Update(source.Error(columns.line, flag, " takes one column"));
    return std::nullopt;
  }

  absl::Status Append(absl::string_view flag, absl::string_view choice, std::vector<int>& found) {
    choice = absl::StripAsciiWhitespace(choice);
    const std::span<const int> named = index.Find(choice);
    if (named.size() > 1) {
      return source.Error(columns.line, "columns ", named[0] + 1, " and ", named[1] + 1,
                          " are both called ", Quote(choice), "; give ", flag, " a number");
    }
    if (named.size() == 1) {
      found.push_back(named[0]);
    } else if (absl::StrContains(choice, ',')) {
      for (const auto part : absl::StrSplit(choice, ',')) status.Update(Append(flag, part, found));
    } else {
      const std::size_t dash = choice.find('-');
      const std::int64_t first = ParseInteger(choice.substr(0, dash)).value_or(0);
      const std::int64_t last =
          dash == choice.npos ? first : ParseInteger(choice.substr(dash + 1)).value_or(0);
      if (first < 1 || last < first || last > columns.count) {
        return source.Error(columns.line, flag, " ", Quote(choice), " is no column; ",
                            Inventory(columns));
      }
      for (std::int64_t i = first; i <= last; ++i) found.push_back(static_cast<int>(i - 1));
    }
    return absl::OkStatus();
  }
};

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
  Chooser choose{columns, source};
  Roles roles{.target = rule ? choose.One("--target", options.target) : std::nullopt,
              .weights = choose.One("--weights", options.weights),
              .categorical = choose.All("--categorical", options.categorical)};
  const std::vector<int> chosen = choose.All("--columns", options.columns);
  const std::vector<int> dropped = choose.All("--drop", options.drop);
  if (!choose.status.ok()) return choose.status;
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
    source.Note(columns.line, "left out column ", column + 1, ", which has no name of its own");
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
