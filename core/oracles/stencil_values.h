// The values from which one finite difference is taken.

#ifndef THALWEG_CORE_ORACLES_STENCIL_VALUES_H_
#define THALWEG_CORE_ORACLES_STENCIL_VALUES_H_

#include <span>
#include <vector>

#include "core/oracles/directions.h"
#include "core/runtime/task.h"

namespace thalweg::core {

// Evaluates some functions at many points, in one round trip.
class ValueSource {
 public:
  virtual ~ValueSource() = default;

  // The values at each point, or none where the run has failed.
  virtual Task<std::vector<Vector>> Ask(std::span<const Vector> bases,
                                        std::span<const Variation> points) = 0;
};

// A point on one of the Directions.
struct Station {
  Index direction = 0;
  double offset = 0;
  // The direction's Share() of them, or all at the centre. Empty until it has been asked with
  // success.
  Vector values{};
  bool is_centre = false;

  bool IsKnown() const { return values.size() > 0; }
};

// Asks for all that are not known, in as few runs as their groups allow.
Task<Done> AskAt(ValueSource& source, Directions& directions, std::span<Station> stations);

// The parabola through x and two stations on one direction, or the line if there is one.
struct Parabola {
  Parabola(const Vector& centre, const Station& first, const Station* second);

  Vector At(double offset) const { return offset * (slope + offset / 2 * curvature); }  // less x's

  Vector slope;
  Vector curvature;
  double sensitivity;  // of the slope to an error in the values
};

// How far each function scatters around a parabola through stations on one direction. That is its
// noise, if they are close enough: J. More and S. Wild, "Estimating computational noise", SIAM J.
// Scientific Computing 33 (2011). It takes four stations or more.
Vector Scatter(std::span<const Station> stations);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_STENCIL_VALUES_H_
