#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/penalties/catalogue.h"
#include "core/sets/catalogue.h"
#include "google/protobuf/unknown_field_set.h"
#include "proto/children.h"
#include "server/request/fields.h"
#include "server/request/memory_estimate.h"
#include "server/request/readers.h"
#include "server/request/request.h"

namespace thalweg::server {

namespace {

using core::Index;
using core::Oracle;
using core::Problem;
using core::Vector;
using core::Within;

// A field from a newer protocol may change the problem, so ignoring it could give a wrong answer.
absl::Status RefuseUnknownFields(const google::protobuf::Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  if (const auto& unknown = reflection.GetUnknownFields(message); !unknown.empty()) {
    return core::InvalidField("", absl::StrCat("has a field, number ", unknown.field(0).number(),
                                               ", that this server does not know"));
  }
  for (const auto& [child, field, index] : codec::Children(message)) {
    const std::string name =
        field.is_repeated() ? absl::StrCat(field.name(), "[", index, "]") : field.name();
    THALWEG_RETURN_IF_ERROR(Within(name, RefuseUnknownFields(child)));
  }
  return absl::OkStatus();
}

bool HasIntercept(const Problem& problem) {
  return problem.model() != nullptr && problem.model()->traits().intercept;
}

// What a built-in set or penalty acts on.
core::Shape Coefficients(const Problem& problem) {
  return HasIntercept(problem) ? core::Shape{problem.x0.size() - 1} : problem.shape();
}

absl::Status ReadBuiltInSet(const v1::Set& message, Inputs& inputs, Problem& problem) {
  core::SetOrError set = ReadSet(message, Coefficients(problem), inputs);
  if (set.ok() && HasIntercept(problem)) {
    std::vector<core::Block> blocks;
    blocks.push_back({problem.x0.size() - 1, *std::move(set)});
    blocks.push_back({1, core::MakeWholeSpace(1)});
    set = core::MakeProduct(std::move(blocks));
  }
  THALWEG_RETURN_IF_ERROR(set.status());
  problem.set = *std::move(set);
  return absl::OkStatus();
}

absl::Status ReadConstraint(const v1::Set& set, Inputs& inputs, Problem& problem) {
  if (!set.has_client()) return ReadBuiltInSet(set, inputs, problem);
  const v1::ClientSet& client = set.client();
  problem.Declare({{client.projection(), Oracle::kProjection},
                   {client.linear_minimization(), Oracle::kLinearMinimization},
                   {client.bregman_step(), Oracle::kBregmanStep},
                   {client.separation(), Oracle::kSeparation}});
  problem.remote_separable = client.separable();
  problem.remote_costly = client.costly();
  if (problem.HasSet()) return absl::OkStatus();
  return core::InvalidField(
      "client", "needs a projection, a linear oracle (lmo), a Bregman step or a separation oracle");
}

core::PenaltyOrError ReadBuiltInPenalty(const v1::Penalty& penalty, core::Shape shape,
                                        Inputs& inputs) {
  const Index n = shape.size;
  Fields fields(inputs, n);
  const auto weight = [&](const auto& message) { return fields.Read("weight", message.weight()); };
  switch (penalty.kind_case()) {
    case v1::Penalty::kL1: {
      Vector center = fields.Read("center", penalty.l1().has_center(), penalty.l1().center(), 0);
      return fields.Finish("l1", core::MakeL1(n, weight(penalty.l1()), std::move(center)));
    }
    case v1::Penalty::kSquaredL2:
      return fields.Finish("squared_l2", core::MakeSquaredL2(n, weight(penalty.squared_l2())));
    case v1::Penalty::kElasticNet: {
      Vector l1 = fields.Read("l1", penalty.elastic_net().l1());
      Vector l2 = fields.Read("l2", penalty.elastic_net().l2());
      return fields.Finish("elastic_net", core::MakeElasticNet(n, std::move(l1), std::move(l2)));
    }
    case v1::Penalty::kGroupL2: {
      const auto& groups = penalty.group_l2().groups();
      return fields.Finish("group_l2", core::MakeGroupL2(n, {groups.begin(), groups.end()},
                                                         weight(penalty.group_l2())));
    }
    case v1::Penalty::kNuclearNorm:
      return fields.Finish("nuclear_norm",
                           core::MakeNuclearNorm(shape, penalty.nuclear_norm().weight()));
    case v1::Penalty::kClient:
    case v1::Penalty::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

absl::Status ReadPenalty(const v1::Penalty& penalty, Inputs& inputs, Problem& problem) {
  if (!penalty.has_client()) {
    core::PenaltyOrError built = ReadBuiltInPenalty(penalty, Coefficients(problem), inputs);
    THALWEG_RETURN_IF_ERROR(built.status());
    problem.penalty = *std::move(built);
    if (HasIntercept(problem)) problem.penalty = core::SpareLastEntry(problem.penalty);
    return absl::OkStatus();
  }
  problem.remote.insert({Oracle::kProx, Oracle::kPenaltyValue});
  problem.remote_separable = penalty.client().separable();
  problem.remote_costly = penalty.client().costly();
  return absl::OkStatus();
}

absl::Status ReadConstants(const v1::Constants& message, Inputs& inputs, Problem& problem) {
  core::Constants& constants = problem.constants;
  if (message.has_smoothness()) constants.smoothness = message.smoothness();
  if (message.has_strong_convexity()) constants.strong_convexity = message.strong_convexity();
  if (message.has_lipschitz()) constants.lipschitz = message.lipschitz();
  if (message.has_distance()) constants.distance = message.distance();
  if (message.has_diameter()) constants.diameter = message.diameter();
  if (message.has_initial_error()) constants.initial_error = message.initial_error();
  if (message.has_inner_radius()) constants.inner_radius = message.inner_radius();
  if (message.has_value_bound()) constants.value_bound = message.value_bound();
  constants.nonsmooth =
      message.nonsmooth() || (problem.model() != nullptr && problem.model()->traits().nonsmooth);
  constants.nonconvex = message.nonconvex();
  Fields fields(inputs, problem.x0.size());
  constants.coordinate_smoothness =
      fields.Read("coordinate_smoothness", message.coordinate_smoothness());
  return fields.status();
}

absl::Status ReadNonlinear(const v1::NonlinearConstraint& message, Inputs& inputs,
                           Problem& problem) {
  Fields fields(inputs, 1);
  Vector lower = fields.Read("lower", message.has_lower(), message.lower(), -core::kInfinity);
  Vector upper = fields.Read("upper", message.has_upper(), message.upper(), core::kInfinity);
  problem.constraints.push_back({std::move(lower), std::move(upper), message.jacobian()});
  if (message.has_sparsity())
    problem.constraints.back().pattern = fields.ReadRows("sparsity", message.sparsity());
  return fields.status();
}

absl::Status ReadScale(const v1::Problem& message, Inputs& inputs, Problem& problem) {
  Fields fields(inputs, problem.x0.size());
  problem.x_scale = fields.Read("x_scale", message.x_scale());
  THALWEG_RETURN_IF_ERROR(fields.status());
  if (problem.x_scale.size() == 0 || problem.factored) return absl::OkStatus();
  return core::Broadcast("x_scale", problem.x0.size(), problem.x_scale);
}

absl::Status ReadSteps(const v1::Problem& message, Inputs& inputs, Problem& problem) {
  if (problem.factored || (!message.has_abs_step() && !message.has_rel_step())) {
    return absl::OkStatus();
  }
  const core::Index n = problem.x0.size();
  Fields fields(inputs, n);
  problem.abs_step = fields.Read("abs_step", message.has_abs_step(), message.abs_step(), 0);
  problem.rel_step = fields.Read("rel_step", message.has_rel_step(), message.rel_step(), 0);
  THALWEG_RETURN_IF_ERROR(fields.status());
  THALWEG_RETURN_IF_ERROR(core::BroadcastWeights("abs_step", n, problem.abs_step));
  return core::BroadcastWeights("rel_step", n, problem.rel_step);
}

absl::Status ReadParts(const v1::SolveRequest& request, Inputs& inputs, Problem& problem) {
  const v1::Problem& message = request.problem();
  Fields fields(inputs, 0);
  problem.x0 = fields.Read("x0", message.x0());
  THALWEG_RETURN_IF_ERROR(fields.status());
  if (problem.x0.size() > 0 || !message.has_objective()) {
    THALWEG_RETURN_IF_ERROR(core::ValidateStart(problem.x0));
  }
  problem.allow_infeasible_queries = message.allow_infeasible_queries();
  THALWEG_RETURN_IF_ERROR(Within("objective", ReadObjective(message.objective(), inputs, problem)));
  THALWEG_RETURN_IF_ERROR(ReadStart(request, inputs, problem));
  THALWEG_RETURN_IF_ERROR(ReadScale(message, inputs, problem));
  THALWEG_RETURN_IF_ERROR(ReadSteps(message, inputs, problem));
  problem.float32 = AsksForFloat32(message);
  if (message.has_constraint() && !problem.factored) {
    THALWEG_RETURN_IF_ERROR(
        Within("constraint", ReadConstraint(message.constraint(), inputs, problem)));
  }
  if (message.has_penalty()) {
    THALWEG_RETURN_IF_ERROR(Within("penalty", ReadPenalty(message.penalty(), inputs, problem)));
  }
  for (int k = 0; k < message.constraints_size(); ++k) {
    THALWEG_RETURN_IF_ERROR(Within(absl::StrCat("constraints[", k, "]"),
                                   ReadNonlinear(message.constraints(k), inputs, problem)));
  }
  return Within("constants", ReadConstants(message.constants(), inputs, problem));
}

const v1::Objective& ClientTerm(const v1::Problem& problem) {
  for (const v1::Sum::Term& term : problem.objective().sum().terms()) {
    if (term.objective().has_client()) return term.objective();
  }
  return problem.objective();
}

}  // namespace

int CountShards(const v1::Problem& problem) { return ClientTerm(problem).client().shards(); }

bool AsksForFloat32(const v1::Problem& problem) { return ClientTerm(problem).client().float32(); }

bool NeedsClient(const v1::Problem& problem) { return !ClientParts(problem).empty(); }

std::vector<std::string> ClientParts(const v1::Problem& problem) {
  const v1::ClientObjective& own = CountShards(problem) == 0
                                       ? ClientTerm(problem).client()
                                       : v1::ClientObjective::default_instance();
  std::vector<std::string> parts;
  for (const auto& [name, is_given] : {std::pair("value_and_gradient", own.value_and_gradient()),
                                       {"value", own.value()},
                                       {"gradient", own.gradient()},
                                       {"hessian", own.hessian()},
                                       {"component_gradient", own.component_gradient()},
                                       {"partial_derivatives", own.partial_derivatives()},
                                       {"residuals", own.residuals()},
                                       {"residual_jacobian", own.residual_jacobian()},
                                       {"constraint", problem.constraint().has_client()},
                                       {"constraints", !problem.constraints().empty()},
                                       {"penalty", problem.penalty().has_client()}}) {
    if (is_given) parts.emplace_back(name);
  }
  return parts;
}

absl::StatusOr<Problem> ReadProblem(const v1::SolveRequest& request, Inputs& inputs) {
  THALWEG_RETURN_IF_ERROR(RefuseUnknownFields(request));
  const absl::StatusOr<MemoryEstimate> memory = EstimateMemory(request, inputs);
  THALWEG_RETURN_IF_ERROR(memory.status());
  Problem problem;
  problem.most_jacobian_entries = memory->MostJacobianEntries(inputs.limits());
  THALWEG_RETURN_IF_ERROR(Within("problem", ReadParts(request, inputs, problem)));
  return problem;
}

}  // namespace thalweg::server
