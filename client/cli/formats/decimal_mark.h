#ifndef THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_
#define THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// The decimal mark of a table, and the numbers that leave it in doubt.
class Decimals {
 public:
  explicit Decimals(DecimalMark mark) : mark_(mark) {}

  // Goes by the first number that can be read in only one way, or failing that by a currency. If
  // there is neither, it is the point.
  static Decimals Detect(const Header& header, absl::string_view delimiter, const Source& source);

  DecimalMark mark() const { return mark_; }

  // If no number has shown the mark, 1,234 in one of these columns is an error. So is 1.234 between
  // semicolons, which are the sign of a decimal comma.
  absl::Status Confirm(std::span<const int> columns, absl::string_view delimiter,
                       const Source& source) const;

 private:
  struct Doubt {
    std::string cell{};
    std::int64_t line = kNoLine;

    bool Outweighs(const Doubt& other) const;
  };

  DecimalMark mark_;
  std::vector<Doubt> doubts_;  // the gravest of each column, or none at all
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_
