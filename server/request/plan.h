#ifndef THALWEG_SERVER_REQUEST_PLAN_H_
#define THALWEG_SERVER_REQUEST_PLAN_H_

#include <map>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/solver.h"
#include "server/request/inputs.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// In place of the request's budget, each from a stage on.
using Budgets = std::map<int, v1::Stopping>;

// What a request asks to be solved: one problem, or the stages of a path.
class Plan {
 public:
  static absl::StatusOr<Plan> Read(const v1::SolveRequest& request, Budgets budgets,
                                   Inputs& inputs);

  bool is_path() const { return !scales_.empty(); }
  bool is_sharded() const { return problem_.sharded; }

  // Whether it is small, and has no data, factorization or iterative projection to work through.
  bool is_light() const;

  int stages() const { return is_path() ? static_cast<int>(scales_.size()) : 1; }
  double scale(int stage) const { return scales_[stage]; }

  // For a stored solve, the method that it has announced.
  void ResumeWith(std::string method) { options_.began_with = std::move(method); }

  // `start` replaces the request's unless it is empty.
  absl::StatusOr<std::unique_ptr<core::Solver>> MakeSolver(int stage, core::Vector start) const;

 private:
  Plan() = default;

  core::Problem problem_;
  core::Options options_;
  Budgets budgets_;
  std::vector<double> scales_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_PLAN_H_
