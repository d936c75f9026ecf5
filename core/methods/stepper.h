#ifndef THALWEG_CORE_METHODS_STEPPER_H_
#define THALWEG_CORE_METHODS_STEPPER_H_

#include <cstdint>
#include <span>
#include <utility>

#include "core/methods/choice.h"

namespace thalweg::core {

// Runs a method in the units of the solve. It places the start, finds the scale of the first step,
// and lets the units and the method learn from each other's samples.
class Stepper {
 public:
  Stepper(const Problem& problem, Units& units, Choice choice);

  // Begin() must follow, unless a checkpoint has the new method's state.
  void Replace(Choice choice);

  // Frees the method, and keeps what is known of it.
  void Release() { choice_.method.reset(); }

  const Choice& choice() const { return choice_; }
  Method& method() { return *choice_.method; }
  const Method::Traits& traits() const { return traits_; }
  bool uses_units() const { return uses_units_; }

  // Makes `start` the feasible and evaluated point from which the solve sets out.
  Task<Outcome> Place(Oracles& oracles, Iterate& start);

  // The sample just downhill from which a method takes the length of its first step. `downhill` is
  // the judge's move, if it has just found one, which may have cost a round trip.
  Task<Sample> Probe(Oracles& oracles, const Iterate& point, Vector downhill);

  // What the probe bears out of an earlier solve's lessons. It takes a probe if there is none.
  Task<std::optional<Lessons>> Try(Oracles& oracles, const Lessons& lessons, const Iterate& start,
                                   Sample& probe);

  // `lessons` is null, or has passed that.
  Task<Outcome> Begin(Oracles& oracles, Iterate& start, const Sample& probe,
                      const Lessons* lessons = nullptr);

  // Makes the move that leads to this iteration. The method's Measure() must follow.
  Task<Outcome> Step(Oracles& oracles, Iterate& current, std::int64_t iteration);

  // Where that move began. Null if it was one of many alike, which are not worth measuring.
  const Sample* previous() const { return observes_ ? &previous_ : nullptr; }

  // Whether a Step() was abandoned in the middle. It says so only once.
  bool WasBrokenOff() { return std::exchange(in_method_, false); }

  // From the judge's probes around the iterate.
  void Learn(const Iterate& current, std::span<const Sample> probes);

  // Drops what the method has learned of f.
  bool can_restart() const { return traits_.adapts && !traits_.measures_itself; }
  Task<Done> Restart(Oracles& oracles, const Iterate& current);

 private:
  bool IsRoutine(const Iterate& current, std::int64_t iteration) const;

  const Problem& problem_;
  Units& units_;
  Choice choice_;
  Method::Traits traits_;
  bool uses_units_ = false;

  Sample previous_;
  bool observes_ = false;
  bool in_method_ = false;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_STEPPER_H_
