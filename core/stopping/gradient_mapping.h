#ifndef THALWEG_CORE_STOPPING_GRADIENT_MAPPING_H_
#define THALWEG_CORE_STOPPING_GRADIENT_MAPPING_H_

#include <vector>

#include "core/oracles/oracles.h"
#include "core/stopping/assessment.h"
#include "core/units/metric.h"

namespace thalweg::core {

// The residual (x - prox(x - step * gradient)) / step in a metric: what the set and the penalty
// leave of the gradient. It is 0 exactly at a stationary point, whatever the step.
class GradientMapping {
 public:
  GradientMapping(const Problem& problem, const Metric& metric)
      : problem_(problem), metric_(metric) {}

  // Takes the step that suits this curvature, but none that is longer than x. The sample must
  // outlive the calls below.
  Task<Done> Measure(Oracles& oracles, const Sample& at, double curvature);

  const Vector& residual() const { return problem_.IsPlain() ? at_->gradient : residual_; }

  // The step itself.
  Vector Move() const;

  // Turns the change of the gradient along each chord into the change of the residual. Each chord
  // is first shrunk to within `reach`, entry by entry, so that it meets only the faces that the
  // point itself is on.
  Task<Done> Differentiate(Oracles& oracles, Vector reach, Chords& chords);

  // Clears the `errors` of the gradient in the entries that a bound or a kink would hold in place
  // even if they were far larger.
  Task<Done> ClearHeld(Oracles& oracles, Vector& errors);

  // What is left of `move` on those faces. x plus the result is feasible.
  Task<Vector> Restrict(Oracles& oracles, const Vector& move);

  void Visit(Archive& archive) {
    if (problem_.program() != nullptr && !archive.Lacks("prices")) archive.Field("prices", prices_);
  }

 private:
  double ChooseStep() const;
  Vector Rounding() const;
  Vector Residual(const Vector& x, const Vector& gradient, const Vector& moved,
                  const Vector& landed) const;

  const Problem& problem_;
  const Metric& metric_;

  const Sample* at_ = nullptr;
  double curvature_ = 0;
  double step_ = 0;
  Vector rates_;  // the step of each entry
  Vector moved_;
  Sample landed_;
  Vector prices_;  // of a program's rows, for a step of 1
  Vector residual_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_GRADIENT_MAPPING_H_
