#include "server/request/plan.h"

#include <utility>

#include "core/problem/path.h"
#include "core/runtime/refusal.h"
#include "server/request/request.h"

namespace thalweg::server {

absl::StatusOr<Plan> Plan::Read(const v1::SolveRequest& request, Budgets budgets, Inputs& inputs) {
  absl::StatusOr<core::Problem> problem = ReadProblem(request, inputs);
  THALWEG_RETURN_IF_ERROR(problem.status());
  const absl::StatusOr<core::Options> options = ReadOptions(request);
  THALWEG_RETURN_IF_ERROR(options.status());
  Plan plan;
  plan.problem_ = *std::move(problem);
  plan.options_ = *options;
  plan.budgets_ = std::move(budgets);
  if (!request.has_path()) return plan;

  const v1::Path& message = request.path();
  core::Path path{{message.scales().begin(), message.scales().end()}, message.count()};
  if (message.has_ratio()) path.ratio = message.ratio();
  absl::StatusOr<std::vector<double>> scales = core::ChooseScales(path, plan.problem_);
  THALWEG_RETURN_IF_ERROR(core::Within("path", scales.status()));
  plan.scales_ = *std::move(scales);
  return plan;
}

bool Plan::is_light() const {
  constexpr core::Index kLargest = 1 << 15;
  return problem_.x0.size() <= kLargest && problem_.model() == nullptr && !is_path() &&
         !is_sharded() && !problem_.HasResponses() && !problem_.HasHessian() &&
         !problem_.HasCostlyBuiltInProx();
}

absl::StatusOr<std::unique_ptr<core::Solver>> Plan::MakeSolver(int stage,
                                                               core::Vector start) const {
  core::Problem problem = is_path() ? core::WithScaledPenalty(problem_, scales_[stage]) : problem_;
  if (start.size() > 0) problem.x0 = std::move(start);
  core::Options options = options_;
  for (const auto& [first, budget] : budgets_) {
    if (first <= stage) options.new_budget = ReadStopping(budget);
  }
  return core::Solver::Create(std::move(problem), options);
}

}  // namespace thalweg::server
