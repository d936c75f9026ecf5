#ifndef THALWEG_SERVER_REQUEST_PLAN_H_
#define THALWEG_SERVER_REQUEST_PLAN_H_

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/solver.h"
#include "core/objectives/folds.h"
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

  // With folds, each has the stages of a path, and one more at the chosen scale comes last.
  int stages() const;
  int folds() const { return folds_ ? folds_->count() : 0; }
  bool is_in_fold(int stage) const { return folds_ && stage + 1 < stages(); }
  double scale(int stage) const;

  // Whether the stage starts from the result of the one before.
  bool continues(int stage) const { return !folds_ || stage % scales_.size() != 0; }

  // Takes in the result of the stage whose solver was the last to be made, which is in a fold.
  void NoteFold(int stage, const core::Vector& x, bool converged);

  // After all of those.
  void WriteFolds(v1::CrossValidation& message) const;

  void Visit(core::Archive& archive);

  // For a stored solve, the method that it has announced.
  void ResumeWith(std::string method) { options_.began_with = std::move(method); }

  // The first stage is offered the lessons, if there are any. The result gives its own.
  void PassOnLessons(std::shared_ptr<const core::Lessons> earlier, core::Index room) {
    options_.lessons = std::move(earlier);
    options_.lesson_room = room;
  }

  // `start` replaces the request's unless it is empty.
  absl::StatusOr<std::unique_ptr<core::Solver>> MakeSolver(int stage, core::Vector start);

 private:
  Plan() = default;

  core::Problem problem_;
  core::Options options_;
  Budgets budgets_;
  std::vector<double> scales_;

  std::optional<core::Folds> folds_;
  v1::CrossValidation terms_;  // its loss and its weights
  int fold_ = -1;              // that `split_` leaves out
  core::Folds::Split split_;
  core::Vector errors_;  // by stage
  std::int64_t unconverged_ = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_REQUEST_PLAN_H_
