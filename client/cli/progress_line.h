#ifndef THALWEG_CLIENT_CLI_PROGRESS_LINE_H_
#define THALWEG_CLIENT_CLI_PROGRESS_LINE_H_

#include <chrono>
#include <string>

#include "thalweg/result.h"

namespace thalweg::cli {

// Keeps the latest iterate on one line of standard error, if that is a terminal, and erases the
// line when it is destroyed.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void Show(const Iterate& iterate, const std::string& before = "");

  // Since construction.
  double seconds() const;

 private:
  bool enabled_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double next_due_ = 0;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_PROGRESS_LINE_H_
