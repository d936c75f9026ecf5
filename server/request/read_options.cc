#include <optional>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/request/request.h"

namespace thalweg::server {

namespace {

// The core numbers its choices as the protocol does, and has no "unspecified".
class Choices {
 public:
  template <class Enum>
  void Read(absl::string_view field, int number, int greatest, Enum& choice) {
    if (number < 0 || number > greatest) {
      status_.Update(core::InvalidField(field, absl::StrCat("has no value ", number)));
    } else if (number > 0) {
      choice = static_cast<Enum>(number);
    }
  }

  const absl::Status& status() const { return status_; }

 private:
  absl::Status status_;
};

template <class Options, class Message>
Options ReadSampling(const Message& message) {
  Options options;
  if (message.has_batch_size()) options.batch_size = message.batch_size();
  if (message.has_inner_steps()) options.inner_steps = message.inner_steps();
  return options;
}

std::optional<core::MethodOptions> ReadMethod(const v1::Method& method, Choices& choices) {
  switch (method.kind_case()) {
    case v1::Method::kProjectedGradient:
      return core::ProjectedGradient();
    case v1::Method::kFrankWolfe: {
      core::FrankWolfe options{.lazy = method.frank_wolfe().lazy()};
      choices.Read("method.frank_wolfe.variant", method.frank_wolfe().variant(),
                   v1::FrankWolfe::Variant_MAX, options.variant);
      return options;
    }
    case v1::Method::kNesterov:
      return core::Nesterov();
    case v1::Method::kQuasiNewton:
      return core::QuasiNewton();
    case v1::Method::kSubgradient:
      return core::Subgradient();
    case v1::Method::kLinearCoupling:
      return core::LinearCoupling();
    case v1::Method::kChebyshev:
      return core::Chebyshev();
    case v1::Method::kHeavyBall:
      return core::HeavyBall();
    case v1::Method::kMirrorDescent: {
      core::MirrorDescent options;
      choices.Read("method.mirror_descent.geometry", method.mirror_descent().geometry(),
                   v1::MirrorDescent::Geometry_MAX, options.geometry);
      return options;
    }
    case v1::Method::kSgd:
      return ReadSampling<core::Sgd>(method.sgd());
    case v1::Method::kSvrg:
      return ReadSampling<core::Svrg>(method.svrg());
    case v1::Method::kCoordinateDescent: {
      core::CoordinateDescent options;
      choices.Read("method.coordinate_descent.order", method.coordinate_descent().order(),
                   v1::CoordinateDescent::Order_MAX, options.order);
      return options;
    }
    case v1::Method::kEllipsoid:
      return core::Ellipsoid();
    case v1::Method::kNewton:
      return core::Newton();
    case v1::Method::kBundle:
      return core::Bundle();
    case v1::Method::kGaussNewton:
      return core::GaussNewton();
    case v1::Method::kSqp:
      return core::Sqp();
    case v1::Method::KIND_NOT_SET:
      break;
  }
  return std::nullopt;
}

template <class Message>
core::SearchedStep ReadSearch(const Message& message, core::SearchedStep rule) {
  if (message.has_initial()) rule.initial = message.initial();
  if (message.has_decrease()) rule.decrease = message.decrease();
  if constexpr (requires { message.shrink(); }) {
    if (message.has_shrink()) rule.shrink = message.shrink();
  }
  if constexpr (requires { message.curvature(); }) {
    if (message.has_curvature()) rule.curvature = message.curvature();
  }
  return rule;
}

core::StepRule ReadStep(const v1::StepRule& step) {
  using Kind = core::SearchedStep::Kind;
  const auto scale = [](const v1::DecayingStep& rule) {
    return rule.has_scale() ? rule.scale() : 1;
  };
  switch (step.kind_case()) {
    case v1::StepRule::kAdaptive:
      return core::AdaptiveStep();
    case v1::StepRule::kConstant:
      return core::ScheduledStep{step.constant()};
    case v1::StepRule::kHarmonic:
      return core::ScheduledStep{scale(step.harmonic()), 1};
    case v1::StepRule::kInverseSqrt:
      return core::ScheduledStep{scale(step.inverse_sqrt()), 0.5};
    case v1::StepRule::kArmijo:
      return ReadSearch(step.armijo(), {.kind = Kind::kArmijo});
    case v1::StepRule::kGoldstein:
      return ReadSearch(step.goldstein(), {.kind = Kind::kGoldstein, .decrease = 0.25});
    case v1::StepRule::kWolfe:
      return ReadSearch(step.wolfe(), {.kind = Kind::kWolfe});
    case v1::StepRule::kExact:
      return core::SearchedStep{.kind = Kind::kExact};
    case v1::StepRule::kDoubling:
      return core::DoublingStep();
    case v1::StepRule::kTextbook:
    case v1::StepRule::KIND_NOT_SET:
      break;
  }
  return core::DefaultStep();
}

}  // namespace

core::Stopping ReadStopping(const v1::Stopping& message) {
  core::Stopping stopping;
  if (message.has_tolerance()) stopping.tolerance = message.tolerance();
  if (message.has_max_iterations()) stopping.max_iterations = message.max_iterations();
  if (message.has_max_calls()) stopping.max_calls = message.max_calls();
  if (message.has_time_limit_seconds()) stopping.time_limit_seconds = message.time_limit_seconds();
  if (message.has_target()) stopping.target = message.target();
  if (message.has_accuracy()) stopping.accuracy = message.accuracy();
  return stopping;
}

absl::Status ValidateBudget(const v1::Stopping& message) {
  if (message.has_tolerance() || message.has_target() || message.has_accuracy()) {
    return core::InvalidField("", "can change only the budgets");
  }
  return core::Validate(ReadStopping(message));
}

absl::StatusOr<core::Options> ReadOptions(const v1::SolveRequest& request) {
  Choices choices;
  core::Options options;
  options.method = ReadMethod(request.method(), choices);
  if (options.method && request.method().has_auto_options()) {
    return core::Incompatible("method.auto_options", "is for a request that names no method");
  }
  options.inverse_hessian = request.reporting().inverse_hessian();
  options.lazy = request.method().auto_options().lazy();
  options.step = ReadStep(request.method().step());
  options.model_constants = request.method().step().has_textbook();
  options.seed = request.method().seed();
  options.stopping = ReadStopping(request.stopping());
  if (!request.stopping().has_tolerance() && AsksForFloat32(request.problem())) {
    options.stopping.tolerance = 1e-4;
  }
  options.keep_atoms = request.reporting().atoms();
  options.check_gradient = request.check_gradient();
  core::PointKind point{};
  choices.Read("reporting.point", request.reporting().point(), v1::PointKind_MAX, point);
  if (point != core::PointKind{}) options.point = point;
  THALWEG_RETURN_IF_ERROR(choices.status());
  return options;
}

}  // namespace thalweg::server
