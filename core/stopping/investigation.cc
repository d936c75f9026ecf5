#include "core/stopping/investigation.h"

#include <utility>

#include "core/stopping/margins.h"

namespace thalweg::core {

Task<Assessment> Investigate(Oracles& oracles, Witness& witness, Inquiry inquiry) {
  constexpr double kFlatter = 3;  // A smaller fall of the least curvature is usual in any probe.
  const auto [tolerance, most_probes, effort, thorough] = inquiry;
  Assessment assessment = Assess(witness.evidence());
  for (std::size_t tries = 0; tries < most_probes && assessment.unexplored.size() > 0; ++tries) {
    const bool passes = assessment.distance <= tolerance;
    const bool may_pass = assessment.explained <= tolerance &&
                          (effort == Effort::kExplore || witness.evidence().chords.count() == 0);
    if (!passes && !may_pass && effort != Effort::kExhaust) break;
    const bool explored = co_await witness.Explore(oracles, assessment.unexplored);
    if (!explored) break;
    const Assessment before = std::exchange(assessment, Assess(witness.evidence()));
    const bool surprised = passes ? assessment.flattest < before.flattest / kFlatter
                                  : assessment.distance < kClearFall * before.distance;
    if (!surprised && !thorough) break;
  }
  co_return assessment;
}

}  // namespace thalweg::core
