#include "core/stopping/runaway.h"

#include <bit>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

Task<Outcome> Runaway::Review(Oracles& oracles, const Sample& current, std::int64_t iteration) {
  if (traits_.course != Claimant::Course::kDescends || traits_.measures_itself) co_return {};
  if (std::isnan(first_objective_)) first_objective_ = current.Objective();
  if (!std::has_single_bit(static_cast<std::uint64_t>(iteration))) co_return std::nullopt;
  const Index n = current.x.size();
  const Vector leg = origin_.size() == n ? Vector(current.x - origin_) : Vector::Zero(n);
  const Vector before = std::exchange(last_leg_, leg);
  const double gain = std::exchange(objective_, current.Objective()) - current.Objective();
  origin_ = current.x;
  const bool vanished = std::abs(gain) < kTrace * (first_objective_ - objective_);
  if (iteration < kLeastPatience || !vanished || before.size() != n) co_return std::nullopt;

  const auto growth = current.x.array().abs() - (current.x - leg).array().abs();
  // An entry that f has ceased to depend on gets a huge unit, and with it a huge size.
  const Vector sizes = units_.Sizes(current.x).cwiseMin(current.x.cwiseAbs().cwiseMax(1));
  const auto running = (growth > sizes.array() / kMargin && growth >= before.array().abs()).eval();
  Index runner = 0;
  if (!running.maxCoeff(&runner)) co_return std::nullopt;
  // Entries that have settled stay where they are, or their last wobble would grow with the look.
  const Vector heading = (growth > current.x.array().abs() / (kMargin * kMargin)).select(leg, 0);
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
  for (const double legs : {kMargin, 1 / kSlight}) {
    const Vector target = current.x + legs * leg;
    ahead.x = target;
    if (problem_.CanProject()) co_await oracles.Ask(Project(target, ahead.x));
    if (Norm(ahead.x - target) > legs * Norm(leg) / kMargin) co_return false;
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
