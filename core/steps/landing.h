// The prox as a map with a derivative, whether it is built in or the client's.

#ifndef THALWEG_CORE_STEPS_LANDING_H_
#define THALWEG_CORE_STEPS_LANDING_H_

#include <span>

#include "core/linalg/prox_jacobian.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

// One use of the prox, in the variables x / units of a metric.
struct Landing {
  Vector from;
  double step = 0;
  Sample to{};          // without f
  ProxJacobian face{};  // the derivative, once that has been asked for

  // A subgradient of the set and the penalty at `to`.
  Vector Normal() const { return (from - to.x) / step; }

  void Visit(Archive& archive);
};

// The derivative of a built-in prox. False if it has no formula for one.
bool DifferentiateBuiltIn(const Problem& problem, const Metric& metric, const Vector& from,
                          double step, const Vector& to, ProxJacobian& face);

// Where there is no formula, the derivative comes from the prox of a few nearby points, which share
// a round trip. Their number follows what the latest face needed.
class ProxMap {
 public:
  ProxMap(const Problem& problem, const Metric& metric) : problem_(problem), metric_(metric) {}

  // Fills in `to` for each.
  Task<Done> Land(Oracles& oracles, std::span<Landing> landings);

  // Fills in `face`, and `to` if that is empty. `spread` is how many times smaller than the largest
  // entry of x some others may be, and still matter.
  Task<Done> Differentiate(Oracles& oracles, Landing& landing, double spread = 1);

  // Whether derivatives cost more than they are worth. The identity, a bound on each, stands in.
  // The client's prox is probed even if it is costly, since going without takes more calls of it.
  bool is_opaque() const { return opaque_ || problem_.HasCostlyBuiltInProx(); }

  // How many uses of the prox the next derivative will take.
  Index probes() const { return probes_; }

  void Visit(Archive& archive);

 private:
  static constexpr Index kFewestProbes = 4;

  Task<Done> Probe(Oracles& oracles, Landing& landing, double spread);

  const Problem& problem_;
  const Metric& metric_;
  Index probes_ = kFewestProbes;
  bool float32_ = false;  // The prox has shown that it computes in single precision.
  bool opaque_ = false;   // A face has needed more probes than are allowed.
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_LANDING_H_
