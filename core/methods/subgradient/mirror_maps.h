// The geometries of mirror descent.

#ifndef THALWEG_CORE_METHODS_SUBGRADIENT_MIRROR_MAPS_H_
#define THALWEG_CORE_METHODS_SUBGRADIENT_MIRROR_MAPS_H_

#include <memory>
#include <optional>

#include "core/oracles/oracles.h"

namespace thalweg::core {

class MirrorMap {
 public:
  virtual ~MirrorMap() = default;

  // Replaces a start from which the map could not reach the whole set. Returns a bound on the
  // divergence from there to any point, if the set gives one.
  virtual std::optional<double> ChooseStart(Vector& /*x*/) const { return std::nullopt; }

  // Takes x as the current point.
  virtual void Reset(const Vector& /*x*/) {}

  // Writes the step from the current point into `next.x`, or adds the call that will.
  virtual void Step(Oracles& oracles, const Sample& from, double step, Sample& next) = 0;

  // Measures the point that Step() gave, if that comes free.
  virtual void Certify(Iterate& /*reached*/, double /*step*/) const {}

  virtual double DualNorm(const Vector& gradient) const { return Norm(gradient); }

  virtual void Visit(Archive& /*archive*/) {}
};

// Projected subgradient steps.
std::unique_ptr<MirrorMap> MakeEuclideanMap();

// The client's Bregman step.
std::unique_ptr<MirrorMap> MakeClientMap();

// Multiplicative weights on a simplex, and their matrix form on a spectrahedron.
std::unique_ptr<MirrorMap> MakeEntropyMap(double total);
std::unique_ptr<MirrorMap> MakeVonNeumannMap(Shape shape, double trace);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SUBGRADIENT_MIRROR_MAPS_H_
