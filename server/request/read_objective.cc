#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/objectives/completion.h"
#include "core/objectives/fit.h"
#include "core/objectives/quadratic.h"
#include "core/objectives/sum.h"
#include "server/request/fields.h"
#include "server/request/readers.h"

namespace thalweg::server {

namespace {

using core::Index;
using core::ObjectiveOrError;
using core::Oracle;
using core::Problem;
using core::Within;
using Kind = core::Loss::Kind;

constexpr int kMostShards = 1024;

static_assert(static_cast<int>(core::ResidualLoss::Kind::kCauchy) == v1::RESIDUAL_LOSS_CAUCHY);

absl::Status ReadResiduals(const v1::ClientObjective& client, Inputs& inputs, Problem& problem) {
  if (!v1::ResidualLoss_IsValid(client.loss())) return core::InvalidField("loss", "is not known");
  Fields fields(inputs, 0);
  problem.residual_loss = {static_cast<core::ResidualLoss::Kind>(client.loss()),
                           client.has_f_scale() ? client.f_scale() : 1,
                           fields.Read("sigma", client.sigma())};
  if (client.has_sparsity())
    problem.residual_pattern = fields.ReadRows("sparsity", client.sparsity());
  return fields.status();
}

absl::Status ReadClient(const v1::ClientObjective& client, Inputs& inputs, Problem& problem) {
  problem.Declare({{client.value_and_gradient(), Oracle::kValueAndGradient},
                   {client.value(), Oracle::kValue},
                   {client.gradient(), Oracle::kGradient},
                   {client.hessian(), Oracle::kHessian},
                   {client.component_gradient(), Oracle::kComponentGradient},
                   {client.partial_derivatives(), Oracle::kPartialDerivatives},
                   {client.residuals(), Oracle::kResiduals},
                   {client.residual_jacobian(), Oracle::kResidualJacobian}});
  problem.components = client.components();
  if (problem.components < 0 || problem.components > INT32_MAX) {
    return core::InvalidField("components", absl::StrCat("must be from 0 to ", INT32_MAX));
  }
  if (problem.components > 0 && !client.component_gradient()) {
    return core::InvalidField("components", "is of no use without the gradients of components");
  }
  if (client.shards() < 0 || client.shards() > kMostShards) {
    return core::InvalidField("shards", absl::StrCat("must be from 1 to ", kMostShards));
  }
  problem.sharded = client.shards() > 0;
  if (problem.sharded && client.component_gradient()) {
    return core::Incompatible("shards", "cannot be asked for the gradients of components");
  }
  return ReadResiduals(client, inputs, problem);
}

ObjectiveOrError ReadQuadratic(const v1::Quadratic& message, Inputs& inputs, Index dimension) {
  if (dimension == 0) dimension = std::clamp<Index>(message.a().rows(), 1, core::kMaxDimension);
  Fields fields(inputs, dimension);
  const auto make = [&](const auto& a) -> ObjectiveOrError {
    core::Vector b = fields.Read("b", message.b());
    THALWEG_RETURN_IF_ERROR(fields.status());
    return core::MakeQuadratic(dimension, a, std::move(b), message.c());
  };
  return message.a().has_sparse() ? make(fields.ReadSparse("a", message.a()))
                                  : make(fields.Read("a", message.a()));
}

ObjectiveOrError ReadFit(const v1::Fit& message, Kind kind, Inputs& inputs) {
  Fields fields(inputs, message.a().rows());
  core::DataPointer data = fields.ReadData("a", message.a());
  THALWEG_RETURN_IF_ERROR(fields.status());
  core::Vector y = fields.Read("y", message.y());
  core::Vector weights = fields.Read("weights", message.weights());
  THALWEG_RETURN_IF_ERROR(fields.status());
  if (message.has_delta() && kind != Kind::kHuber) {
    return core::InvalidField("delta", "is only for the Huber loss");
  }
  absl::StatusOr<core::Loss> loss =
      core::Loss::Make(kind, data->rows(), std::move(y), std::move(weights),
                       message.has_delta() ? message.delta() : 1);
  THALWEG_RETURN_IF_ERROR(loss.status());
  return core::Fit::Make(std::move(data), *std::move(loss), message.intercept());
}

ObjectiveOrError ReadCompletion(const v1::MatrixCompletion& message, Inputs& inputs) {
  Fields fields(inputs, 0);
  core::CompressedRows observed = fields.ReadSparse("observed", message.observed());
  THALWEG_RETURN_IF_ERROR(fields.status());
  if (observed.values.empty()) return core::InvalidField("observed", "has no entries");
  return std::make_unique<core::Completion>(std::move(observed));
}

ObjectiveOrError ReadKind(const v1::Objective& message, Inputs& inputs, Index dimension) {
  switch (message.kind_case()) {
    case v1::Objective::kQuadratic:
      return ReadQuadratic(message.quadratic(), inputs, dimension);
    case v1::Objective::kLinear: {
      Fields fields(inputs, dimension);
      core::Vector c = fields.Read("c", message.linear().c());
      THALWEG_RETURN_IF_ERROR(fields.status());
      return core::MakeLinear(std::move(c), message.linear().constant());
    }
    case v1::Objective::kLeastSquares:
      return ReadFit(message.least_squares(), Kind::kSquared, inputs);
    case v1::Objective::kAbsolute:
      return ReadFit(message.absolute(), Kind::kAbsolute, inputs);
    case v1::Objective::kHuber:
      return ReadFit(message.huber(), Kind::kHuber, inputs);
    case v1::Objective::kLogistic:
      return ReadFit(message.logistic(), Kind::kLogistic, inputs);
    case v1::Objective::kHinge:
      return ReadFit(message.hinge(), Kind::kHinge, inputs);
    case v1::Objective::kMatrixCompletion:
      return ReadCompletion(message.matrix_completion(), inputs);
    case v1::Objective::kSum:
      return core::InvalidField("", "cannot be a term of another sum");
    case v1::Objective::kClient:
      return core::InvalidField("", "can be only one of the terms");
    case v1::Objective::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

// `dimension` is 0 if the model may have any.
ObjectiveOrError ReadModel(const v1::Objective& message, Inputs& inputs, Index dimension) {
  ObjectiveOrError model = ReadKind(message, inputs, dimension);
  if (model.ok() && dimension > 0 && (*model)->traits().dimension != dimension) {
    const core::Objective::Traits traits = (*model)->traits();
    model = core::InvalidField(
        "", absl::StrCat("has ", traits.dimension, " variables",
                         traits.intercept ? " with the intercept" : "", ", but x has ", dimension));
  }
  const auto* kind = v1::Objective::descriptor()->FindFieldByNumber(message.kind_case());
  if (model.ok() || kind == nullptr) return model;
  return Within(kind->name(), model.status());
}

// Gives the sum of the built-in terms, or null if there is none.
ObjectiveOrError ReadSum(const v1::Sum& sum, Inputs& inputs, Problem& problem) {
  if (sum.terms().empty()) return core::InvalidField("terms", "must not be empty");
  if (const std::int64_t most = inputs.limits().max_terms; sum.terms_size() > most) {
    return core::LimitExceeded("terms", absl::StrCat("has ", sum.terms_size(), " members"),
                               "--max-terms", most);
  }
  std::vector<core::Term> terms;
  Index dimension = problem.x0.size();
  bool has_client = false;
  std::optional<bool> intercept;
  const auto read = [&](const v1::Sum::Term& term) {
    const double weight = term.has_weight() ? term.weight() : 1;
    THALWEG_RETURN_IF_ERROR(core::RequirePositive("weight", weight));
    if (term.objective().has_client() && !std::exchange(has_client, true)) {
      problem.remote_weight = weight;
      THALWEG_RETURN_IF_ERROR(
          Within("objective.client", ReadClient(term.objective().client(), inputs, problem)));
      return problem.remote.empty() ? core::InvalidField("objective.client", "declares no oracle")
                                    : absl::OkStatus();
    }
    ObjectiveOrError model = ReadModel(term.objective(), inputs, dimension);
    THALWEG_RETURN_IF_ERROR(Within("objective", model.status()));
    const core::Objective::Traits traits = (*model)->traits();
    if (dynamic_cast<const core::Fit*>(model->get()) != nullptr) {
      if (intercept.value_or(traits.intercept) != traits.intercept) {
        return core::Incompatible("objective", "every term must have an intercept, or none");
      }
      intercept = traits.intercept;
    }
    if (term.objective().matrix_completion().has_start()) {
      return core::Incompatible("objective.matrix_completion.start", "in a sum, give x0 instead");
    }
    dimension = traits.dimension;
    terms.push_back({weight, *std::move(model)});
    return absl::OkStatus();
  };
  for (int i = 0; i < sum.terms_size(); ++i) {
    THALWEG_RETURN_IF_ERROR(Within(absl::StrCat("terms[", i, "]"), read(sum.terms(i))));
  }
  return terms.empty() ? nullptr : core::MakeSum(std::move(terms));
}

}  // namespace

absl::Status ReadObjective(const v1::Objective& objective, Inputs& inputs, Problem& problem) {
  if (objective.has_client())
    return Within("client", ReadClient(objective.client(), inputs, problem));
  ObjectiveOrError model = objective.has_sum() ? ReadSum(objective.sum(), inputs, problem)
                                               : ReadModel(objective, inputs, problem.x0.size());
  if (!model.ok()) return objective.has_sum() ? Within("sum", model.status()) : model.status();
  if (!problem.remote.empty()) {
    problem.addend = *std::move(model);
    return absl::OkStatus();
  }
  problem.objective = *std::move(model);
  problem.components = problem.objective->traits().components;
  return absl::OkStatus();
}

}  // namespace thalweg::server
