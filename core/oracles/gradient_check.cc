#include "core/oracles/gradient_check.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_cat.h"
#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

constexpr Index kMaxDirections = 64;

// A feasible move from x that goes along `axes` as far as the set allows.
Task<Done> FindMove(Oracles& oracles, const Problem& problem, const Metric& metric, const Vector& x,
                    const Vector& axes, Vector& move) {
  move = axes;
  if (problem.CanProject()) {
    const Vector target = x + axes;
    Sample landed;
    co_await oracles.Ask(Project(metric, target, landed));
    move = landed.x - x;
  } else if (problem.HasSet()) {
    const Vector direction = -axes;
    Vertex reached;
    co_await oracles.Ask(MinimizeLinear(direction, reached));
    move = reached.point - x;
  }
  co_return Done{};
}

}  // namespace

absl::string_view GradientCheckLacks(const Problem& problem) {
  if (!problem.HasValues() || problem.GradientSource().value_or(Oracle::kValue) == Oracle::kValue) {
    return "needs both values and gradients";
  }
  if (problem.constants.nonsmooth) return "needs a smooth objective";
  return problem.HasProx() || problem.CanMinimizeLinear() ? ""
                                                          : "needs a projection or a linear oracle";
}

Task<Outcome> CheckGradient(Oracles& oracles, const Problem& problem, const Units& units,
                            const Sample& at) {
  const Vector& each = units.each();
  const auto in_units = [&](const Vector& v) { return Norm(v.cwiseQuotient(each)); };
  const double start = in_units(problem.x0);
  const double reach = std::max(in_units(at.x), start > 0 ? std::min(start, 1.0) : 1);
  const Index n = at.x.size();
  const Index directions = std::min(n, kMaxDirections);
  Random signs(0);
  Vector axes;
  Vector move;
  Sample near;
  Sample far;
  for (Index first = 0; first < directions; ++first) {
    axes.setZero(n);
    for (Index i = first; i < n; i += directions) {
      axes[i] = i == first || signs.Below(2) == 0 ? 1 : -1;
    }
    axes = axes.cwiseProduct(each) * (reach / axes.norm());
    co_await FindMove(oracles, problem, units.metric(), at.x, axes, move);
    if (in_units(move) < 1e-3 * reach) {
      axes = -axes;
      co_await FindMove(oracles, problem, units.metric(), at.x, axes, move);
    }
    const double length = in_units(move);
    if (length < 1e-9 * reach) continue;

    const double fraction = std::min(0.5, 1e-3 * reach / length);
    near.x = at.x + fraction * move;
    far.x = at.x + 2 * fraction * move;
    co_await oracles.Ask(Evaluate(near), Evaluate(far));
    if (!near.InDomain() || !far.InDomain()) continue;

    const double step = fraction * length;
    const double first_order = (near.value - at.value) / step;
    const double observed = 2 * first_order - (far.value - at.value) / (2 * step);
    const double claimed = at.gradient.dot(move) / length;
    // The step between the two estimates bounds the error of the better one.
    const double allowed = 4 * std::abs(observed - first_order) + RoundingNoise(at, near) / step +
                           1e-4 * (std::abs(claimed) + Norm(at.gradient.cwiseProduct(each)));
    if (std::abs(observed - claimed) <= allowed) continue;
    co_return Halt{
        StopReason::kOracleError,
        absl::StrCat("the gradient and the values disagree: along entry ", first,
                     n > directions ? absl::StrCat(" and every ", directions, "th after it") : "",
                     " the gradient gives the slope ", claimed / each[first],
                     ", but the values give ", observed / each[first])};
  }
  co_return std::nullopt;
}

}  // namespace thalweg::core
