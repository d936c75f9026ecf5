#include "core/stopping/runaway.h"

#include <bit>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"

namespace thalweg::core {

namespace {

constexpr std::int64_t kFirstSuspicion = 32;

// The share of all that has been gained below which the gain of a leg has vanished.
constexpr double kVanished = 1e-9;

// The share of its size by which an entry must grow in a leg to be running.
constexpr double kLeastPace = 0.1;

}  // namespace

Task<Outcome> Runaway::Review(Oracles& oracles, const Sample& current, std::int64_t iteration) {
  if (traits_.course != Claimant::Course::kDescends || traits_.measures_itself) co_return {};
  if (std::isnan(first_objective_)) first_objective_ = current.Objective();
  if (!std::has_single_bit(static_cast<std::uint64_t>(iteration))) co_return std::nullopt;
  const Index n = current.x.size();
  const Vector leg = origin_.size() == n ? Vector(current.x - origin_) : Vector::Zero(n);
  const Vector before = std::exchange(last_leg_, leg);
  const double gain = std::exchange(objective_, current.Objective()) - current.Objective();
  origin_ = current.x;
  const bool vanished = std::abs(gain) < kVanished * (first_objective_ - objective_);
  if (iteration < kFirstSuspicion || !vanished || before.size() != n) co_return std::nullopt;

  const auto growth = current.x.array().abs() - (current.x - leg).array().abs();
  // An entry that f has ceased to depend on gets a huge unit, and with it a huge size.
  const Vector sizes = units_.Sizes(current.x).cwiseMin(current.x.cwiseAbs().cwiseMax(1));
  const auto running =
      (growth > kLeastPace * sizes.array() && growth >= before.array().abs()).eval();
  Index runner = 0;
  if (!running.maxCoeff(&runner)) co_return std::nullopt;
  // Entries that have settled stay where they are, or their last wobble would grow with the look.
  const Vector heading =
      (growth > kLeastPace * kLeastPace * current.x.array().abs()).select(leg, 0);
  const bool endless = co_await NeverRises(oracles, current, heading);
  if (!endless) co_return std::nullopt;
  co_return Halt{StopReason::kDiverged,
                 absl::StrCat("there seems to be no minimizer: the objective levels off at ",
                              current.Objective(), " while x[", runner, "] runs on past ",
                              current.x[runner], "; add bounds or a penalty")};
}

Task<bool> Runaway::NeverRises(Oracles& oracles, const Sample& current, const Vector& leg) const {
  if (!problem_.HasProx()) co_return false;
  Sample ahead;
  for (const double legs : {1e1, 1e3}) {
    const Vector target = current.x + legs * leg;
    ahead.x = target;
    if (problem_.CanProject()) co_await oracles.Ask(Project(target, ahead.x));
    if (Norm(ahead.x - target) > kLeastPace * legs * Norm(leg)) co_return false;
    co_await oracles.Ask(EvaluatePenalty(ahead), Evaluate(ahead));
    if (!(ahead.Objective() <= current.Objective() + oracles.noise().InValues(current, ahead))) {
      co_return false;
    }
  }
  co_return true;
}

void Runaway::Visit(Archive& archive) {
  if (archive.Lacks("origin")) return;
  archive.Field("first_objective", first_objective_);
  archive.Field("origin", origin_);
  archive.Field("objective", objective_);
  archive.Field("last_leg", last_leg_);
}

}  // namespace thalweg::core
