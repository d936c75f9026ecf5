#include "core/stopping/diagnosis.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/steps/probe.h"

namespace thalweg::core {

namespace {

// Within this share of its size, x has most likely arrived, and only the tolerance is too much.
constexpr double kNearlyThere = 1e-2;

// Three chords along `move`, each a tenth of the one before. The trapezoid rule then misses the
// change of value by 10 or 100 times less if the gradient is wrong, by 1,000 times less if it is
// right, and by no less if the values are noisy. None touches the point, which may be on a kink.
Task<Outcome> CompareAlong(Oracles& oracles, const Sample& point, const Vector& move) {
  std::array<Sample, 4> ends;
  for (double share = 1; Sample & end : ends) {
    end.x = point.x + share * move;
    oracles.Add(Evaluate(end));
    share /= 10;
  }
  co_await oracles.Ask();
  if (!std::ranges::all_of(ends, &Sample::InDomain)) co_return std::nullopt;
  double by_values = 0;
  double by_gradients = 0;
  for (std::size_t i = 1; i < ends.size(); ++i) {
    const double longer_miss = by_values - by_gradients;
    const Sample& far = ends[i - 1];
    const Sample& near = ends[i];
    by_values = far.value - near.value;
    by_gradients = (far.gradient + near.gradient).dot(far.x - near.x) / 2;
    const double miss = by_values - by_gradients;
    const double noise = RoundingNoise(near, far) + Noise::kTolerated * std::abs(by_values);
    const bool in_step = i == 1 || (longer_miss / miss > 5 && longer_miss / miss < 200);
    if (!(std::abs(miss) > noise) || !in_step) co_return std::nullopt;
  }
  co_return Halt{StopReason::kStalled,
                 absl::StrCat("the gradient and the values disagree: over a short step the "
                              "gradient predicts a change of ",
                              by_gradients, ", but the value changes by ", by_values,
                              ", and longer steps are off in proportion; check the gradient's "
                              "sign and scale"),
                 Cause::kWrongGradient};
}

absl::string_view Advise(const Halt& stall, const Problem& problem, const Assessment& assessment) {
  if (stall.cause == Cause::kNotFinite) {
    return "add bounds that keep x where the function is defined";
  }
  if (problem.GradientSource() == Oracle::kValue) {
    return "finite differences are too inexact to go further; give a gradient, or raise the "
           "tolerance";
  }
  if (problem.constants.nonsmooth) return "raise the tolerance, or try another method";
  if (assessment.at_rounding || assessment.distance < kNearlyThere) {
    return "rounding, noise or a kink hides further progress; raise the tolerance, or declare a "
           "function with kinks as nonsmooth";
  }
  return "give the typical size of each variable as x_scale, declare a function with kinks as "
         "nonsmooth, or try another start";
}

}  // namespace

Task<Outcome> FindWrongGradient(Oracles& oracles, const Problem& problem, const Units& units,
                                const Iterate& point, const Vector& other) {
  if (!problem.GradientCanBeWrong()) co_return std::nullopt;
  const Vector sizes = units.Sizes(point.x).cwiseMax((other - point.x).cwiseAbs());
  const double length = oracles.noise().precision() > kEpsilon ? 1e-1 : 1e-3;
  std::array<Vector, 2> moves{Vector(), other - point.x};
  if (problem.HasProx() || point.vertex.point.size() > 0) {
    moves[0] = co_await FindDownhill(oracles, units.metric(), point);
  }
  for (Vector& move : moves) {
    if (!move.any()) continue;
    move *= std::min(length / move.cwiseAbs().cwiseQuotient(sizes).maxCoeff(), 0.5);
    Outcome fault = co_await CompareAlong(oracles, point, move);
    if (fault) co_return fault;
  }
  co_return std::nullopt;
}

std::string ExplainStall(const Halt& stall, const Problem& problem, const Noise& noise,
                         const Assessment& assessment) {
  std::string message = stall.message;
  if (assessment.distance < 1) {
    absl::StrAppendFormat(&message, ", and x[%d] may still be off by %.1g of its size",
                          assessment.worst, assessment.distance);
  }
  if (noise.measured() > 0 && stall.cause != Cause::kNotFinite) {
    return absl::StrFormat(
        "%s; noise of about %.1g in the values hides further progress, so raise the "
        "tolerance or make the function more exact",
        message, noise.measured());
  }
  return absl::StrCat(message, "; ", Advise(stall, problem, assessment));
}

}  // namespace thalweg::core
