#ifndef THALWEG_CLIENT_CLI_FORMATS_COLUMNS_H_
#define THALWEG_CLIENT_CLI_FORMATS_COLUMNS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "client/cli/formats/read_options.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// The columns of a file. They count from 0 here, and from 1 for the user.
struct Columns {
  int count = 0;
  std::vector<std::string> names{};  // one for each, or none
  std::vector<int> idle{};           // increasing; left out unless they are asked for
  std::int64_t line = kNoLine;       // where the user can see them

  // The name, or else the number.
  std::string Name(int column) const;
  // For a message: `column 3`, or `column "price"`.
  std::string Describe(int column) const;
};

// Finds columns by name.
class NameIndex {
 public:
  explicit NameIndex(std::span<const std::string> names);

  // Those with exactly this name, or failing that with its letters.
  std::span<const int> Find(absl::string_view name) const;

 private:
  absl::flat_hash_map<std::string, std::vector<int>> exact_;
  absl::flat_hash_map<std::string, std::vector<int>> folded_;
};

// For a message: what the columns are called.
std::string Inventory(const Columns& columns);

// How to find the target if --target does not name it.
struct TargetRule {
  std::span<const char* const> names{};  // the one column that has one of these
  std::optional<int> position{};         // or else this one
};

struct Roles {
  std::vector<int> features{};  // increasing
  std::optional<int> target;
  std::optional<int> weights;
  std::vector<int> categorical;  // as the user has asked
};

// Follows --target, --weights, --columns and --drop. Without a rule there is no target.
absl::StatusOr<Roles> AssignRoles(const Columns& columns, const std::optional<TargetRule>& rule,
                                  const ReadOptions& options, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_COLUMNS_H_
