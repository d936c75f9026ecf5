#ifndef THALWEG_CORE_POINT_LESSONS_H_
#define THALWEG_CORE_POINT_LESSONS_H_

#include <optional>

#include "core/point/sample.h"

namespace thalweg::core {

// What a solve has learned, for a later one of nearly the same problem. The protocol's Lessons
// describes the fields. They come back from a client, so they only ever shape steps.
struct Lessons {
  // Whether they have the sizes for such an x, and are finite.
  bool IsSound(Index dimension) const;

  // The latest chords that agree with this one of the new problem, scaled to its f. Empty if too
  // few do.
  std::optional<Lessons> FittedTo(const Sample& from, const Sample& to) const;

  // Drops the oldest chords until at most so many numbers are left.
  void Shrink(Index room);

  Vector units;
  Matrix moves;
  Matrix changes;
  Matrix parts;
  Vector multipliers;
  Matrix directions;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_POINT_LESSONS_H_
