#ifndef THALWEG_CORE_STEPS_PROX_STEP_H_
#define THALWEG_CORE_STEPS_PROX_STEP_H_

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/units/metric.h"

namespace thalweg::core {

// A proximal gradient step in a metric.
class ProxStep {
 public:
  explicit ProxStep(const Metric& metric) : metric_(metric) {}

  // Takes the step, and evaluates `trial` where it lands.
  Task<Done> Try(Oracles& oracles, const Sample& from, double step, Sample& trial) {
    step_ = step;
    moved_ = from.x - step * metric_.Uphill(from.gradient);
    return oracles.Ask(Prox(metric_, moved_, step, trial), Evaluate(trial));
  }

  // A subgradient of the set and the penalty at `landing`, which is where the latest step landed.
  auto Normal(const Vector& landing) const {
    return (moved_ - landing).cwiseQuotient(step_ * metric_.units().cwiseAbs2());
  }

  // Sets the certificate of that point, and returns the same residual in the metric.
  double Certify(Iterate& landed) const {
    const Vector residual = landed.gradient + Normal(landed.x);
    landed.certificate = Norm(residual) + landed.gradient_error;
    return metric_.Slope(residual);
  }

 private:
  const Metric& metric_;
  double step_ = 0;
  Vector moved_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_PROX_STEP_H_
