#include "client/cli/progress_line.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <iostream>
#include <string>

#include "absl/strings/str_format.h"

namespace thalweg::cli {
namespace {

constexpr char kEraseLine[] = "\r\x1B[K";
constexpr double kSecondsBetweenUpdates = 0.1;

bool CanRedraw() {
  return isatty(STDERR_FILENO) == 1 && absl::NullSafeStringView(std::getenv("TERM")) != "dumb";
}

std::size_t TerminalWidth() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressLine::ProgressLine() : enabled_(CanRedraw()) {}

ProgressLine::~ProgressLine() {
  if (next_due_ > 0) std::cerr << kEraseLine;
}

void ProgressLine::Show(const Iterate& iterate, const std::string& before) {
  if (!enabled_) return;
  const double now = seconds();
  if (now < next_due_) return;
  next_due_ = now + kSecondsBetweenUpdates;

  std::string line = absl::StrFormat("%.1f s  %siteration %d  objective %.9g", now, before,
                                     iterate.iteration, iterate.fun);
  if (!std::isnan(iterate.certificate)) {
    absl::StrAppendFormat(&line, "  certificate %.1e", iterate.certificate);
  }
  // A line that wraps cannot be redrawn.
  std::cerr << kEraseLine + line.substr(0, TerminalWidth() - 1);
}

double ProgressLine::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

}  // namespace thalweg::cli
