#include "core/methods/choice.h"

#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/runtime/refusal.h"
#include "core/stopping/duality_gap.h"

namespace thalweg::core {

namespace {

// An ellipsoid gains a digit in about 5 n^2 steps, and a subgradient method needs 100 times as
// many steps for each digit.
constexpr Index kSmallForEllipsoid = 20;

// Above this, hundreds of costly projections on the model take longer than the calls they save.
constexpr Index kSmallForCostlyProx = 100;

// Above this, a whole factorization in each step is slower than many Lanczos iterations.
constexpr Index kLargeForCostlyProx = 250'000;

struct Pick {
  MethodOptions options;
  absl::string_view reason;
  bool uses_constants = false;  // Otherwise the step is learned, which takes fewer calls.
};

template <class Options>
absl::string_view Lacks(const Problem& problem) {
  const bool ignores = !problem.constraints.empty() && !std::is_same_v<Options, Sqp>;
  return ignores ? "a problem without nonlinear constraints" : Options::Lacks(problem);
}

template <class Options>
bool Works(const Problem& problem) {
  return Lacks<Options>(problem).empty();
}

absl::string_view NameOf(const Pick& pick) {
  return std::visit([](const auto& options) { return options.kName; }, pick.options);
}

bool SuitsBundle(const Setup& setup) {
  return Works<Bundle>(setup.problem) && !setup.HasOwnStep() && !setup.accuracy &&
         !setup.keep_atoms;
}

std::optional<Pick> PickForOracles(const Problem& problem) {
  const std::optional<Oracle> source = problem.GradientSource();
  if (!source) return Pick{Sgd(), "gradients come only from samples", true};
  if (!problem.HasProx()) {
    if (Works<FrankWolfe>(problem)) {
      return Pick{FrankWolfe(), "the set has a linear oracle and no projection"};
    }
    if (problem.IsRemote(Oracle::kBregmanStep)) {
      return Pick{MirrorDescent(), "the set has a Bregman step and no projection", true};
    }
    if (problem.IsRemote(Oracle::kSeparation)) {
      return Pick{Ellipsoid(), "the set has a separation oracle and no projection", true};
    }
    return Pick{FrankWolfe(), ""};  // refused, with what it lacks
  }
  if (source == Oracle::kComponentGradient) {
    if (!Works<Svrg>(problem)) {
      return Pick{Sgd(), "gradients come from components that are not smooth", true};
    }
    return Pick{Svrg(), "gradients come from a finite number of smooth components"};
  }
  if (source == Oracle::kPartialDerivatives && Works<CoordinateDescent>(problem)) {
    return Pick{CoordinateDescent(), "only partial derivatives are offered", true};
  }
  return std::nullopt;
}

Pick PickForNonsmooth(const Setup& setup, bool plain) {
  if (!plain && SuitsBundle(setup)) {
    return {Bundle(), "f is not smooth, and its cuts both find and prove the minimum"};
  }
  const Problem& problem = setup.problem;
  const SetTraits set = problem.set_traits();
  if (problem.x0.size() <= kSmallForEllipsoid && Works<Ellipsoid>(problem) &&
      setup.Has<DefaultStep>() && !problem.IsRemote(Oracle::kProjection)) {
    return {Ellipsoid(), "f is not smooth, and with so few variables cuts converge linearly", true};
  }
  if (set.simplex_total > 0 && !problem.HasPenalty()) {
    return {MirrorDescent(),
            "f is not smooth, and on a simplex the entropy makes the dimension nearly free"};
  }
  return {Subgradient(), "f is not smooth"};
}

// If `plain`, it keeps no model of a non-smooth f, nor of one with the client's prox.
Pick PickAutomatically(const Setup& setup, bool plain) {
  const Problem& problem = setup.problem;
  if (problem.factored) {
    return {FrankWolfe(), "the matrix is large, and this method never forms it"};
  }
  if (!problem.constraints.empty()) return {Sqp(), "there are nonlinear constraints"};
  const bool own_step = setup.HasOwnStep();
  if (Works<GaussNewton>(problem) && !own_step && !setup.keep_atoms && !setup.accuracy) {
    return {GaussNewton(), "the Jacobian of the residuals also gives the curvature of f"};
  }
  if (Works<Newton>(problem) && !own_step && !setup.keep_atoms &&
      (!setup.accuracy || DualityGap::For(problem))) {
    return {Newton(), "the server has the data, and this method takes the least time on it"};
  }
  if (std::optional<Pick> pick = PickForOracles(problem)) return *pick;
  if (problem.constants.nonsmooth) return PickForNonsmooth(setup, plain);
  if (own_step) return {ProjectedGradient(), "a step rule was asked for"};
  if (setup.keep_atoms) return {FrankWolfe(), "atoms were asked for"};
  if (setup.accuracy) {
    if (Works<FrankWolfe>(problem)) return {FrankWolfe(), "its duality gap proves the accuracy"};
    if (problem.constants.smoothness) {
      return {Nesterov(), "it guarantees the accuracy in the fewest steps"};
    }
    return {ProjectedGradient(), "it can guarantee the accuracy without a smoothness constant"};
  }
  if (!problem.HasBuiltInProx() && (plain || problem.remote_costly)) {
    return {ProjectedGradient(),
            "each projection or prox is a call to the client, and this method needs one per step"};
  }
  const bool costly = problem.HasCostlyBuiltInProx();
  if (costly && problem.x0.size() > kLargeForCostlyProx && problem.rows > 0 &&
      Works<FrankWolfe>(problem)) {
    return {FrankWolfe(),
            "the matrix is large, and its linear oracle needs only one pair of vectors"};
  }
  if (costly && problem.x0.size() > kSmallForCostlyProx) {
    if (problem.objective) {
      return {Nesterov(), "each projection or prox is costly, and momentum saves the most of them"};
    }
    return {ProjectedGradient(),
            "each projection or prox is costly, and this method needs one per step"};
  }
  if (problem.GradientSource() == Oracle::kValue) {
    return {QuasiNewton(),
            "each gradient takes n values or more, and this method needs the fewest"};
  }
  if (problem.objective) return {QuasiNewton(), "it adapts to the scales of the variables"};
  return {QuasiNewton(), "the server can minimize a model of f without asking the client"};
}

template <class... Options>
std::string MethodsThatWork(const Problem& problem, const std::variant<Options...>& /*all*/) {
  std::vector<absl::string_view> names;
  ((Works<Options>(problem) ? names.push_back(Options::kName) : void()), ...);
  return names.empty() ? "none" : absl::StrJoin(names, ", ");
}

template <class... Options>
std::optional<Pick> PickByName(absl::string_view name, const std::variant<Options...>& /*all*/) {
  std::optional<Pick> pick;
  ((name == Options::kName ? void(pick = {Options(), "the solve began with it"}) : void()), ...);
  return pick;
}

std::optional<std::int64_t> Plan(const Method& method, double accuracy) {
  const auto enough = [&](std::int64_t count) {
    return Meets(method.Guaranteed(count).error, accuracy);
  };
  std::int64_t high = std::int64_t{1} << 52;
  if (!enough(high)) return std::nullopt;
  for (std::int64_t low = 0; high - low > 1;) {
    const std::int64_t middle = low + (high - low) / 2;
    (enough(middle) ? high : low) = middle;
  }
  return high;
}

absl::StatusOr<Choice> Make(const Pick& pick, const Setup& setup) {
  const auto make = [&]<class Options>(const Options& options) -> absl::StatusOr<Choice> {
    if (const absl::string_view lacking = Lacks<Options>(setup.problem); !lacking.empty()) {
      return Incompatible(
          "method", absl::StrCat(options.kName, " needs ", lacking, "; methods that would work: ",
                                 MethodsThatWork(setup.problem, pick.options)));
    }
    MethodOrError method = options.Make(setup);
    THALWEG_RETURN_IF_ERROR(Within("method", method.status()));
    Choice choice{*std::move(method), options.kName, pick.reason, std::nullopt};
    if (!setup.accuracy) return choice;

    choice.planned_iterations = Plan(*choice.method, *setup.accuracy);
    if (setup.problem.constants.nonconvex) {
      return Incompatible("stopping.accuracy", "needs a convex objective");
    }
    if (choice.planned_iterations || choice.method->traits().proves_as_it_goes ||
        (!setup.problem.constants.nonsmooth && DualityGap::For(setup.problem))) {
      return choice;
    }
    return Incompatible("stopping.accuracy", absl::StrCat(options.kName,
                                                          " cannot guarantee it with what is "
                                                          "declared; it needs ",
                                                          options.kGuarantee));
  };
  return std::visit(make, pick.options);
}

}  // namespace

absl::StatusOr<Choice> Choose(const std::optional<MethodOptions>& named, const Wishes& wishes,
                              Setup setup) {
  THALWEG_RETURN_IF_ERROR(Within("method.step", Validate(setup.step)));
  if (named) return Make({*named, ""}, setup);

  Pick pick = PickAutomatically(setup, /*plain=*/wishes.mean);
  if (setup.resumes && NameOf(pick) != wishes.began_with)
    pick = PickAutomatically(setup, /*plain=*/true);
  if (setup.resumes && NameOf(pick) != wishes.began_with)
    pick = PickByName(wishes.began_with, pick.options).value_or(pick);
  auto* const frank_wolfe = std::get_if<FrankWolfe>(&pick.options);
  if (frank_wolfe != nullptr) frank_wolfe->lazy = wishes.lazy && !setup.problem.factored;
  const bool needs_constants = pick.uses_constants || (setup.accuracy && frank_wolfe == nullptr);
  if (!needs_constants && setup.Has<DefaultStep>()) setup.step = AdaptiveStep();

  absl::StatusOr<Choice> choice = Make(pick, setup);
  // A built-in objective knows whether it has kinks.
  if (choice.ok() && !setup.problem.objective && !setup.problem.constants.nonsmooth &&
      !setup.problem.HasResponses()) {
    choice->yields_to_kink = SuitsBundle(setup) && choice->method->traits().adapts;
  }
  return choice;
}

Choice ChooseForKink(const Setup& setup) {
  return *Make({Bundle(),
                "the solve began as smooth and met a kink in f; nonsmooth=True would begin with "
                "this method"},
               setup);
}

}  // namespace thalweg::core
