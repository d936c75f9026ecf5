#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/models/quadratic.h"
#include "core/penalties/elastic_net.h"
#include "core/penalties/group_l2.h"
#include "core/penalties/nuclear_norm.h"
#include "google/protobuf/unknown_field_set.h"
#include "proto/codec.h"
#include "server/fields.h"
#include "server/read_set.h"
#include "server/request.h"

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
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const auto* field : fields) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) {
      THALWEG_RETURN_IF_ERROR(
          Within(field->name(), RefuseUnknownFields(reflection.GetMessage(message, field))));
      continue;
    }
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      THALWEG_RETURN_IF_ERROR(
          Within(absl::StrCat(field->name(), "[", i, "]"),
                 RefuseUnknownFields(reflection.GetRepeatedMessage(message, field, i))));
    }
  }
  return absl::OkStatus();
}

void Declare(std::initializer_list<std::pair<bool, Oracle>> flags, Problem& problem) {
  for (const auto& [declared, oracle] : flags) {
    if (declared) problem.remote.insert(oracle);
  }
}

template <class Part>
absl::Status Store(absl::StatusOr<std::unique_ptr<Part>> part, std::shared_ptr<const Part>& slot) {
  THALWEG_RETURN_IF_ERROR(part.status());
  slot = *std::move(part);
  return absl::OkStatus();
}

absl::Status ReadClientObjective(const v1::ClientObjective& client, Problem& problem) {
  Declare({{client.value_and_gradient(), Oracle::kValueAndGradient},
           {client.value(), Oracle::kValue},
           {client.gradient(), Oracle::kGradient},
           {client.hessian(), Oracle::kHessian},
           {client.component_gradient(), Oracle::kComponentGradient},
           {client.partial_derivatives(), Oracle::kPartialDerivatives}},
          problem);
  problem.components = client.components();
  if (problem.components < 0 || problem.components > INT32_MAX) {
    return core::InvalidField("components", absl::StrCat("must be from 0 to ", INT32_MAX));
  }
  if (problem.components > 0 && !client.component_gradient()) {
    return core::InvalidField("components", "is of no use without the gradients of components");
  }
  return absl::OkStatus();
}

absl::Status ReadObjective(const v1::Objective& objective, Problem& problem) {
  const Index n = problem.x0.size();
  Fields fields(n);
  switch (objective.kind_case()) {
    case v1::Objective::kClient:
      return Within("client", ReadClientObjective(objective.client(), problem));
    case v1::Objective::kQuadratic: {
      const v1::Quadratic& quadratic = objective.quadratic();
      const core::Matrix a = fields.Read("a", quadratic.a());
      Vector b = quadratic.has_b() ? fields.Read("b", quadratic.b()) : Vector(Vector::Zero(n));
      return Store(
          fields.Finish("quadratic", core::MakeQuadratic(n, a, std::move(b), quadratic.c())),
          problem.objective);
    }
    case v1::Objective::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

absl::Status ReadConstraint(const v1::Set& set, Problem& problem) {
  if (!set.has_client()) return Store(ReadSet(set, problem.shape()), problem.set);
  const v1::ClientSet& client = set.client();
  Declare({{client.projection(), Oracle::kProjection},
           {client.linear_minimization(), Oracle::kLinearMinimization},
           {client.bregman_step(), Oracle::kBregmanStep},
           {client.separation(), Oracle::kSeparation}},
          problem);
  problem.remote_separable = client.separable();
  if (problem.HasSet()) return absl::OkStatus();
  return core::InvalidField(
      "client", "needs a projection, a linear oracle (lmo), a Bregman step or a separation oracle");
}

core::PenaltyOrError ReadBuiltInPenalty(const v1::Penalty& penalty, core::Shape shape) {
  const Index n = shape.size;
  Fields fields(n);
  const auto weight = [&](const auto& message) { return fields.Read("weight", message.weight()); };
  switch (penalty.kind_case()) {
    case v1::Penalty::kL1:
      return fields.Finish("l1", core::MakeL1(n, weight(penalty.l1())));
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

absl::Status ReadPenalty(const v1::Penalty& penalty, Problem& problem) {
  if (!penalty.has_client()) {
    return Store(ReadBuiltInPenalty(penalty, problem.shape()), problem.penalty);
  }
  problem.remote.insert({Oracle::kProx, Oracle::kPenaltyValue});
  problem.remote_separable = penalty.client().separable();
  return absl::OkStatus();
}

absl::Status ReadConstants(const v1::Constants& message, Index dimension,
                           core::Constants& constants) {
  if (message.has_smoothness()) constants.smoothness = message.smoothness();
  if (message.has_strong_convexity()) constants.strong_convexity = message.strong_convexity();
  if (message.has_lipschitz()) constants.lipschitz = message.lipschitz();
  if (message.has_distance()) constants.distance = message.distance();
  if (message.has_diameter()) constants.diameter = message.diameter();
  if (message.has_initial_error()) constants.initial_error = message.initial_error();
  if (message.has_inner_radius()) constants.inner_radius = message.inner_radius();
  if (message.has_value_bound()) constants.value_bound = message.value_bound();
  constants.nonsmooth = message.nonsmooth();
  constants.nonconvex = message.nonconvex();
  return Within("coordinate_smoothness", codec::Decode(message.coordinate_smoothness(),
                                                       constants.coordinate_smoothness, dimension));
}

absl::Status ReadParts(const v1::Problem& message, Problem& problem) {
  THALWEG_RETURN_IF_ERROR(Within("x0", codec::Decode(message.x0(), problem.x0)));
  THALWEG_RETURN_IF_ERROR(core::ValidateStart(problem.x0));
  const Index n = problem.x0.size();
  if (!message.shape().empty()) {
    const absl::StatusOr<core::Shape> shape = ReadShape(message.shape(), n);
    THALWEG_RETURN_IF_ERROR(shape.status());
    if (shape->size != n) {
      return core::InvalidField("shape",
                                absl::StrCat("has ", shape->size, " entries, but x0 has ", n));
    }
    problem.rows = shape->rows;
  }
  problem.allow_infeasible_queries = message.allow_infeasible_queries();
  THALWEG_RETURN_IF_ERROR(Within("objective", ReadObjective(message.objective(), problem)));
  if (message.has_constraint()) {
    THALWEG_RETURN_IF_ERROR(Within("constraint", ReadConstraint(message.constraint(), problem)));
  }
  if (message.has_penalty()) {
    THALWEG_RETURN_IF_ERROR(Within("penalty", ReadPenalty(message.penalty(), problem)));
  }
  return Within("constants", ReadConstants(message.constants(), n, problem.constants));
}

}  // namespace

absl::StatusOr<Problem> ReadProblem(const v1::SolveRequest& request) {
  THALWEG_RETURN_IF_ERROR(RefuseUnknownFields(request));
  Problem problem;
  THALWEG_RETURN_IF_ERROR(Within("problem", ReadParts(request.problem(), problem)));
  return problem;
}

}  // namespace thalweg::server
