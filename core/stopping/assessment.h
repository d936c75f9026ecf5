// How far a point is from the minimizer, judged from what the oracle has said near it.

#ifndef THALWEG_CORE_STOPPING_ASSESSMENT_H_
#define THALWEG_CORE_STOPPING_ASSESSMENT_H_

#include <optional>

#include "core/runtime/vector.h"

namespace thalweg::core {

// Each column is a chord from a point to one nearby.
struct Chords {
  Index count() const { return doubts.size(); }

  Matrix moves{};
  Matrix changes{};  // of the residual

  // How far each change may be off through rounding in the prox.
  Matrix roundings{};

  // The share by which each chord may misstate the curvature at the point itself.
  Vector doubts{};

  // By how much the values may differ from what the gradients predict along each.
  Vector misses{};
};

// Every variable is divided by its size, so a move is a share of that size, and a slope is in the
// units of f.
struct Evidence {
  // What the set and the penalty leave of the gradient. It is 0 at a minimizer.
  Vector residual{};

  // For each entry, how much of the residual is only the rounding of that cancellation, and how
  // much more may hide behind the error of finite differences.
  Vector excused{};
  Vector hidden{};

  double precision = kEpsilon;  // of the oracle

  Chords chords{};

  // A method with a linear oracle has a duality gap instead, and `residual` is the whole gradient.
  struct Gap {
    double value = 0;
    Vector toward;  // the move to the vertex
  };
  std::optional<Gap> gap{};
};

struct Assessment {
  // The largest share of its size by which a variable may be off, and which one that is.
  double distance = kInfinity;
  Index worst = 0;

  // The part of the distance that the chords account for. The rest assumes that no direction is
  // flatter than the flattest chord.
  double explained = 0;

  // That chord's curvature, as a share of the curvature along single variables.
  double flattest = 1;

  // The distance along the least sensitive variable that is worth as much as is left to gain.
  double gain_as_distance = kInfinity;

  // How much f varies when x moves by its size.
  double variation = 0;

  // Whether the residual is no more than rounding x would cause.
  bool at_rounding = false;

  // A move downhill along which no chord has gone, or empty if a probe would show nothing new.
  Vector unexplored{};
};

// For each variable, whether the values bear out its slope well enough to place the minimizer
// within this share of its size.
Eigen::ArrayX<bool> FindBorneOut(const Chords& chords, Index dimension, double share);

// The chords that can be trusted give a Newton step for the part of the residual that they span.
Assessment Assess(const Evidence& evidence);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_ASSESSMENT_H_
