#ifndef THALWEG_CLIENT_CLI_INTERRUPT_H_
#define THALWEG_CLIENT_CLI_INTERRUPT_H_

#include <csignal>

namespace thalweg::cli {

// While one exists, the first SIGINT only sets a flag. A second one ends the process.
class InterruptGuard {
 public:
  InterruptGuard();
  InterruptGuard(const InterruptGuard&) = delete;
  InterruptGuard& operator=(const InterruptGuard&) = delete;
  ~InterruptGuard();

  bool interrupted() const;

 private:
  struct sigaction previous_{};
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_INTERRUPT_H_
