#include "server/request/plan.h"

#include <algorithm>
#include <utility>

#include "core/problem/path.h"
#include "core/runtime/refusal.h"
#include "server/request/request.h"

namespace thalweg::server {

namespace {

// It has no weights unless all coefficients have the same.
v1::CrossValidation DescribeTerms(const v1::SolveRequest& request, const core::Problem& problem) {
  v1::CrossValidation terms;
  terms.set_loss(v1::Objective::descriptor()
                     ->FindFieldByNumber(request.problem().objective().kind_case())
                     ->name());
  const core::Separable part = problem.SeparablePenalty();
  core::Matrix weights(part.l1.size(), 2);
  weights << part.l1, part.l2;
  const auto coefficients = weights.topRows(problem.fit()->data().columns());
  if (request.path().has_reported_weights()) {
    *terms.mutable_weights() = request.path().reported_weights();
  } else if (coefficients.any() &&
             coefficients.colwise().minCoeff() == coefficients.colwise().maxCoeff()) {
    terms.mutable_weights()->set_l1(weights(0, 0));
    terms.mutable_weights()->set_l2(weights(0, 1));
  }
  return terms;
}

}  // namespace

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
  if (message.folds() == 0) return plan;

  const core::Fit* fit = plan.problem_.fit();
  if (fit == nullptr || NeedsClient(request.problem())) {
    return core::Incompatible(
        "path.folds", "needs a built-in model of rows of data, with no part of the client's");
  }
  absl::StatusOr<core::Folds> folds = core::Folds::Make(*fit, message.folds());
  THALWEG_RETURN_IF_ERROR(core::Within("path", folds.status()));
  plan.folds_ = *std::move(folds);
  plan.terms_ = DescribeTerms(request, plan.problem_);
  plan.errors_.setZero(plan.stages() - 1);
  return plan;
}

int Plan::stages() const {
  const auto count = static_cast<int>(scales_.size());
  return folds_ ? folds_->count() * count + 1 : std::max(count, 1);
}

double Plan::scale(int stage) const {
  if (!folds_ || is_in_fold(stage)) return scales_[stage % scales_.size()];
  const core::Vector sums = errors_.reshaped(std::ssize(scales_), Eigen::AutoSize).rowwise().sum();
  core::Index best = 0;
  sums.array().isNaN().select(core::kInfinity, sums).minCoeff(&best);
  return scales_[best];
}

void Plan::NoteFold(int stage, const core::Vector& x, bool converged) {
  core::Vector gradient(x.size());
  errors_[stage] = split_.held_out->Evaluate(x, gradient);
  if (!converged) ++unconverged_;
}

void Plan::WriteFolds(v1::CrossValidation& message) const {
  message = terms_;
  message.mutable_scales()->Add(scales_.begin(), scales_.end());
  message.mutable_errors()->set_rows(errors_.size() / std::ssize(scales_));
  message.mutable_errors()->set_columns(std::ssize(scales_));
  message.mutable_errors()->mutable_dense()->mutable_values()->Add(errors_.begin(), errors_.end());
  message.set_unconverged(static_cast<int>(unconverged_));
}

void Plan::Visit(core::Archive& archive) {
  if (!folds_) return;
  archive.Field("folds.errors", errors_, stages() - 1);
  archive.Field("folds.unconverged", unconverged_);
}

bool Plan::is_light() const {
  constexpr core::Index kLargest = 1 << 15;
  return problem_.x0.size() <= kLargest && problem_.model() == nullptr && !is_path() &&
         !is_sharded() && !problem_.HasResponses() && !problem_.HasHessian() &&
         !problem_.HasCostlyBuiltInProx() && problem_.program() == nullptr;
}

absl::StatusOr<std::unique_ptr<core::Solver>> Plan::MakeSolver(int stage, core::Vector start) {
  core::Problem problem = is_path() ? core::WithScaledPenalty(problem_, scale(stage)) : problem_;
  if (folds_ && is_in_fold(stage)) {
    if (const int fold = stage / static_cast<int>(scales_.size()); fold != fold_) {
      absl::StatusOr<core::Folds::Split> split = folds_->LeaveOut(fold);
      THALWEG_RETURN_IF_ERROR(split.status());
      split_ = *std::move(split);
      fold_ = fold;
    }
    problem.objective = split_.training;
  }
  if (start.size() > 0) problem.x0 = std::move(start);
  core::Options options = options_;
  if (stage > 0) options.lessons.reset();
  for (const auto& [first, budget] : budgets_) {
    if (first <= stage) options.new_budget = ReadStopping(budget);
  }
  return core::Solver::Create(std::move(problem), options);
}

}  // namespace thalweg::server
