#ifndef THALWEG_CLIENT_CLI_SOLVE_FLAGS_H_
#define THALWEG_CLIENT_CLI_SOLVE_FLAGS_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/formats/read_options.h"

namespace thalweg::cli {

enum class Loss : std::uint8_t {
  kSquared,
  kAbsolute,
  kHuber,
  kLogistic,
  kHinge,
  kQuadratic,
  kCompletion,
};

// As --loss spells them, in that order.
inline constexpr std::array kLossNames = {"squared", "absolute",  "huber",     "logistic",
                                          "hinge",   "quadratic", "completion"};

// The command line of `thalweg solve`. Each field is the flag of the same name.
struct SolveFlags {
  std::string file;
  ReadOptions reading;

  std::optional<Loss> loss;
  std::string rhs;
  bool intercept = false;
  int degree = 1;
  std::optional<double> delta;
  std::optional<double> l1;
  std::optional<double> l2;
  std::string set;
  std::optional<int> path;
  std::optional<int> cv;
  bool standardize = false;

  std::string method = "auto";
  std::optional<double> tol;
  std::optional<double> accuracy;
  std::optional<std::int64_t> max_iter;
  std::optional<double> time_limit;
  std::string step;
  std::uint64_t seed = 0;
  std::string start;

  std::string out;
  std::string save;
  bool json = false;
  std::string server;
  bool detach = false;

  // The flags that were given, such as "--l1".
  std::vector<std::string> given;

  // A path multiplies the penalty, so with a weight of 1 its scales are the l1 weights.
  double l1_weight() const { return l1.value_or(path || cv ? 1 : 0); }
  bool has_penalty() const { return l1_weight() > 0 || l2 > 0; }
};

// Refuses flags that would have no effect on a file of this format, or that contradict each other.
absl::Status CheckFlags(const SolveFlags& flags, Format format);

// What is left of the reading options for a second file, such as --rhs: how its text is spelled,
// and whether its totals are data.
ReadOptions Spelling(const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLVE_FLAGS_H_
