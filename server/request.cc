#include "server/request.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/models/quadratic.h"
#include "core/penalties/l1.h"
#include "core/refusal.h"
#include "core/sets/box.h"
#include "core/sets/l1_ball.h"
#include "core/sets/l2_ball.h"
#include "core/sets/simplex.h"
#include "google/protobuf/unknown_field_set.h"
#include "proto/codec.h"

namespace thalweg::server {

namespace {

using core::Index;
using core::Oracle;
using core::Vector;
using core::Within;

absl::Status NoKind() { return core::InvalidField("", "must have one of its kinds set"); }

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
    if (field->message_type() == nullptr || field->is_repeated()) continue;
    THALWEG_RETURN_IF_ERROR(
        Within(field->name(), RefuseUnknownFields(reflection.GetMessage(message, field))));
  }
  return absl::OkStatus();
}

// Decodes the vectors of one part and keeps the first error, so that a part reads as one call.
class Fields {
 public:
  Vector Read(absl::string_view name, const v1::Vector& message) {
    Vector vector;
    status_.Update(Within(name, codec::Decode(message, vector)));
    return vector;
  }

  // `fallback` stands for all entries of a vector that is left out.
  Vector Read(absl::string_view name, bool present, const v1::Vector& message, double fallback) {
    return present ? Read(name, message) : Vector(Vector::Constant(1, fallback));
  }

  core::Matrix Read(absl::string_view name, const v1::Matrix& message) {
    core::Matrix matrix;
    status_.Update(Within(name, codec::Decode(message, matrix)));
    return matrix;
  }

  template <class Part>
  absl::Status Store(absl::string_view kind, absl::StatusOr<std::unique_ptr<Part>> part,
                     std::shared_ptr<const Part>& slot) {
    status_.Update(part.status());
    if (status_.ok()) slot = *std::move(part);
    return Within(kind, status_);
  }

 private:
  absl::Status status_;
};

absl::Status ReadObjective(const v1::Objective& objective, core::Problem& problem) {
  const Index n = problem.x0.size();
  Fields fields;
  switch (objective.kind_case()) {
    case v1::Objective::kClient:
      if (!objective.client().value_and_gradient()) {
        return core::InvalidField("client.value_and_gradient",
                                  "must be set: every method needs the value and the gradient");
      }
      problem.remote.insert(Oracle::kValueAndGradient);
      return absl::OkStatus();
    case v1::Objective::kQuadratic: {
      const v1::Quadratic& quadratic = objective.quadratic();
      const core::Matrix a = fields.Read("a", quadratic.a());
      Vector b = quadratic.has_b() ? fields.Read("b", quadratic.b()) : Vector(Vector::Zero(n));
      return fields.Store("quadratic", core::MakeQuadratic(n, a, std::move(b), quadratic.c()),
                          problem.objective);
    }
    case v1::Objective::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

absl::Status ReadClientSet(const v1::ClientSet& set, core::Problem& problem) {
  if (set.projection()) problem.remote.insert(Oracle::kProjection);
  if (set.linear_minimization()) problem.remote.insert(Oracle::kLinearMinimization);
  if (problem.HasSet()) return absl::OkStatus();
  return core::InvalidField("client", "needs a projection, a linear oracle (lmo) or both");
}

absl::Status ReadSet(const v1::Set& set, core::Problem& problem) {
  const Index n = problem.x0.size();
  Fields fields;
  switch (set.kind_case()) {
    case v1::Set::kClient:
      return ReadClientSet(set.client(), problem);
    case v1::Set::kBox: {
      const v1::Box& box = set.box();
      Vector lower = fields.Read("lower", box.has_lower(), box.lower(), -core::kInfinity);
      Vector upper = fields.Read("upper", box.has_upper(), box.upper(), core::kInfinity);
      return fields.Store("box", core::MakeBox(n, std::move(lower), std::move(upper)), problem.set);
    }
    case v1::Set::kL2Ball: {
      const v1::L2Ball& ball = set.l2_ball();
      const double radius = ball.has_radius() ? ball.radius() : 1;
      Vector center = fields.Read("center", ball.has_center(), ball.center(), 0);
      return fields.Store("l2_ball", core::MakeL2Ball(n, radius, std::move(center)), problem.set);
    }
    case v1::Set::kL1Ball: {
      const double radius = set.l1_ball().has_radius() ? set.l1_ball().radius() : 1;
      return fields.Store("l1_ball", core::MakeL1Ball(radius), problem.set);
    }
    case v1::Set::kSimplex: {
      const double total = set.simplex().has_total() ? set.simplex().total() : 1;
      return fields.Store("simplex", core::MakeSimplex(total), problem.set);
    }
    case v1::Set::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

absl::Status ReadPenalty(const v1::Penalty& penalty, core::Problem& problem) {
  const Index n = problem.x0.size();
  Fields fields;
  switch (penalty.kind_case()) {
    case v1::Penalty::kClient:
      problem.remote.insert({Oracle::kProx, Oracle::kPenaltyValue});
      return absl::OkStatus();
    case v1::Penalty::kL1:
      return fields.Store("l1", core::MakeL1(n, fields.Read("weight", penalty.l1().weight())),
                          problem.penalty);
    case v1::Penalty::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

absl::Status ReadParts(const v1::Problem& message, core::Problem& problem) {
  THALWEG_RETURN_IF_ERROR(Within("x0", codec::Decode(message.x0(), problem.x0)));
  THALWEG_RETURN_IF_ERROR(core::ValidateStart(problem.x0));
  THALWEG_RETURN_IF_ERROR(Within("objective", ReadObjective(message.objective(), problem)));
  if (message.has_constraint()) {
    THALWEG_RETURN_IF_ERROR(Within("constraint", ReadSet(message.constraint(), problem)));
  }
  if (message.has_penalty()) {
    THALWEG_RETURN_IF_ERROR(Within("penalty", ReadPenalty(message.penalty(), problem)));
  }
  const v1::Constants& constants = message.constants();
  if (constants.has_smoothness()) problem.constants.smoothness = constants.smoothness();
  if (constants.has_strong_convexity()) {
    problem.constants.strong_convexity = constants.strong_convexity();
  }
  return absl::OkStatus();
}

absl::StatusOr<std::optional<core::MethodOptions>> ReadMethod(const v1::Method& method) {
  switch (method.kind_case()) {
    case v1::Method::kProjectedGradient:
      return core::ProjectedGradient();
    case v1::Method::kFrankWolfe: {
      using Variant = core::FrankWolfe::Variant;
      const v1::FrankWolfe::Variant variant = method.frank_wolfe().variant();
      if (!v1::FrankWolfe::Variant_IsValid(variant)) {
        return core::InvalidField("frank_wolfe.variant", absl::StrCat("has no value ", variant));
      }
      const bool textbook = variant == v1::FrankWolfe::VARIANT_TEXTBOOK;
      return core::FrankWolfe{textbook ? Variant::kTextbook : Variant::kBlendedPairwise};
    }
    case v1::Method::kNesterov:
      return core::Nesterov{method.nesterov().allow_infeasible_queries()};
    case v1::Method::kQuasiNewton:
      return core::QuasiNewton();
    case v1::Method::KIND_NOT_SET:
      break;
  }
  return std::nullopt;
}

core::StepRule ReadStep(const v1::StepRule& step) {
  switch (step.kind_case()) {
    case v1::StepRule::kAdaptive:
      return core::AdaptiveStep();
    case v1::StepRule::kConstant:
      return core::ConstantStep{step.constant()};
    case v1::StepRule::KIND_NOT_SET:
      break;
  }
  return core::DefaultStep();
}

core::Stopping ReadStopping(const v1::Stopping& message) {
  core::Stopping stopping;
  if (message.has_tolerance()) stopping.tolerance = message.tolerance();
  if (message.has_max_iterations()) stopping.max_iterations = message.max_iterations();
  if (message.has_max_calls()) stopping.max_calls = message.max_calls();
  if (message.has_time_limit_seconds()) stopping.time_limit_seconds = message.time_limit_seconds();
  if (message.has_target()) stopping.target = message.target();
  return stopping;
}

}  // namespace

absl::StatusOr<core::Problem> ReadProblem(const v1::SolveRequest& request) {
  THALWEG_RETURN_IF_ERROR(RefuseUnknownFields(request));
  core::Problem problem;
  THALWEG_RETURN_IF_ERROR(Within("problem", ReadParts(request.problem(), problem)));
  return problem;
}

absl::StatusOr<core::Options> ReadOptions(const v1::SolveRequest& request) {
  const auto method = ReadMethod(request.method());
  THALWEG_RETURN_IF_ERROR(Within("method", method.status()));
  return core::Options{*method, ReadStep(request.method().step()),
                       ReadStopping(request.stopping())};
}

}  // namespace thalweg::server
