#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/objectives/completion.h"
#include "server/request/fields.h"
#include "server/request/readers.h"

namespace thalweg::server {

namespace {

using core::Index;

// Above this, a whole factorization in each step is slower than many Lanczos iterations.
constexpr double kLargestFormed = 250'000;

absl::StatusOr<core::Factors> ReadFactors(const v1::Factors& message, Inputs& inputs,
                                          const core::CompressedRows& observed) {
  Fields fields(inputs, 0);
  core::Factors factors{fields.Read("left", message.left()), fields.Read("right", message.right())};
  THALWEG_RETURN_IF_ERROR(fields.status());
  THALWEG_RETURN_IF_ERROR(core::RequireFiniteMatrix("left", factors.left));
  THALWEG_RETURN_IF_ERROR(core::RequireFiniteMatrix("right", factors.right));
  if (factors.left.rows() != observed.rows || factors.right.rows() != observed.columns ||
      factors.left.cols() != factors.right.cols()) {
    return core::InvalidField("", absl::StrCat("must be ", observed.rows, " by k and ",
                                               observed.columns, " by k, for one k"));
  }
  return factors;
}

absl::Status ReadCompletionStart(const v1::SolveRequest& request, Inputs& inputs,
                                 const core::CompressedRows& observed, core::Problem& problem) {
  constexpr absl::string_view kField = "objective.matrix_completion.start";
  const v1::MatrixCompletion& message = request.problem().objective().matrix_completion();
  const Index size = observed.rows * observed.columns;
  problem.rows = observed.rows;
  if (problem.x0.size() > 0) {
    return message.has_start() ? core::Incompatible(kField, "takes the place of x0")
                               : absl::OkStatus();
  }
  absl::StatusOr<core::Factors> start = core::Factors();
  if (message.has_start()) start = ReadFactors(message.start(), inputs, observed);
  THALWEG_RETURN_IF_ERROR(core::Within(kField, start.status()));

  if (StaysFactored(request, static_cast<double>(size))) {
    const v1::NuclearBall& ball = request.problem().constraint().nuclear_ball();
    const double radius = ball.has_radius() ? ball.radius() : 1;
    THALWEG_RETURN_IF_ERROR(core::RequirePositive("constraint.nuclear_ball.radius", radius));
    problem.factored = std::make_shared<core::Factored>(core::Factored{radius, *std::move(start)});
  } else if (message.has_start()) {
    core::Shape{size, observed.rows}.Transposed(problem.x0) =
        start->right * start->left.transpose();
  }
  return absl::OkStatus();
}

}  // namespace

bool StaysFactored(const v1::SolveRequest& request, double size) {
  const v1::Method& method = request.method();
  return size > kLargestFormed && request.problem().constraint().has_nuclear_ball() &&
         !request.problem().has_penalty() && !request.reporting().atoms() &&
         !request.reporting().store_x() && !request.check_gradient() &&
         (method.has_frank_wolfe() || method.kind_case() == v1::Method::KIND_NOT_SET);
}

absl::Status ReadStart(const v1::SolveRequest& request, Inputs& inputs, core::Problem& problem) {
  const core::Objective* model = problem.model();
  if (const auto* completion = dynamic_cast<const core::Completion*>(problem.objective.get())) {
    THALWEG_RETURN_IF_ERROR(ReadCompletionStart(request, inputs, completion->observed(), problem));
  }
  const Index n = model != nullptr ? model->traits().dimension : problem.x0.size();
  if (!problem.factored) {
    if (problem.x0.size() == 0) problem.x0.setZero(n);
    THALWEG_RETURN_IF_ERROR(core::ValidateStart(problem.x0));
  }
  if (request.problem().shape().empty()) return absl::OkStatus();
  const absl::StatusOr<core::Shape> shape = ReadShape(request.problem().shape(), n);
  THALWEG_RETURN_IF_ERROR(shape.status());
  if (shape->size != n) {
    return core::InvalidField("shape",
                              absl::StrCat("has ", shape->size, " entries, but x0 has ", n));
  }
  if (problem.rows > 0 && shape->IsMatrix() && shape->rows != problem.rows) {
    return core::InvalidField("shape", "differs from that of the observed matrix");
  }
  if (problem.rows == 0) problem.rows = shape->rows;
  return absl::OkStatus();
}

}  // namespace thalweg::server
