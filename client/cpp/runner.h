#ifndef THALWEG_CLIENT_CPP_RUNNER_H_
#define THALWEG_CLIENT_CPP_RUNNER_H_

#include <chrono>
#include <functional>
#include <span>
#include <vector>

#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Calls the user's objective and nonlinear constraints.
class Runner {
 public:
  // One call, with the places of its answer.
  struct Job {
    const v1::Call* call;
    Vector* output;
    v1::Reply* reply;
    bool done = false;
  };

  // The calls at one point. One thread makes them in order, so that they can share a run.
  struct Run {
    Vector x;
    std::vector<Job> jobs{};
  };

  Runner(const Objective& fun, const Options& options);

  static bool Takes(v1::Oracle oracle);

  bool has_oracles() const;
  bool has_workers() const { return workers_ > 1; }

  // False for an oracle that it does not have.
  bool Make(const v1::Call& call, const Vector& x, Vector& output, v1::Reply& reply) const;

  // Each thread reports each run that it has made, and how long that took. No run starts once a
  // report has returned false. An exception passes through when those that have begun are over.
  using Report = std::function<bool(const Run&, std::chrono::steady_clock::duration)>;
  void MakeSideBySide(std::span<Run> runs, const Report& report) const;

 private:
  bool AskObjective(const v1::Call& call, const Vector& x, Vector& output, v1::Reply& reply) const;
  bool AskMany(const v1::Call& call, const Vector& x, Vector& output, v1::Reply& reply) const;

  // Empty where the part is built in.
  CustomObjective objective_;
  Residuals residuals_;
  std::vector<NonlinearConstraint> constraints_;
  int workers_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_RUNNER_H_
