#ifndef THALWEG_CLIENT_CLI_START_BUILDER_H_
#define THALWEG_CLIENT_CLI_START_BUILDER_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/source.h"
#include "client/cli/variables.h"
#include "thalweg/vector.h"

namespace thalweg::cli {

// One of the two is empty.
struct Start {
  Vector x{};
  Factors factors{};
};

// Puts saved values where their names belong, so that a solve can start from a result on data with
// other columns or ids. What gets no value is zero. Use one of the three setters throughout.
class StartBuilder {
 public:
  enum class Side : std::uint8_t { kRow, kColumn };

  StartBuilder(const Variables& variables, const Source& source);

  // Variables that share a name are set in turn.
  void SetCoefficient(absl::string_view name, double value);
  void SetEntry(absl::string_view row_id, absl::string_view column_id, double value);
  // Every call must give as many values.
  void SetFactor(Side side, absl::string_view id, std::span<const double> values);

  // An error if nothing was placed, and a note if not everything was.
  absl::StatusOr<Start> Finish() &&;

 private:
  void Place(std::int64_t index, double value);

  const Variables& variables_;
  const Source& source_;
  absl::flat_hash_map<std::string, std::vector<std::int64_t>> unset_;  // the next one is last
  absl::flat_hash_map<absl::string_view, std::int64_t> rows_;
  absl::flat_hash_map<absl::string_view, std::int64_t> columns_;
  Start start_;
  std::int64_t offered_ = 0;
  std::int64_t placed_ = 0;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_START_BUILDER_H_
