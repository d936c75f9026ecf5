// Lazy conditional gradients: G. Braun, S. Pokutta and D. Zink, JMLR 20 (2019).

#ifndef THALWEG_CORE_METHODS_LAZINESS_H_
#define THALWEG_CORE_METHODS_LAZINESS_H_

#include "core/methods/active_set.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

// Decides when a Frank-Wolfe method asks the linear oracle. An eager one asks along with every
// gradient, at no extra round trip. A lazy one goes without while the known atoms promise half of
// the last gap, and meanwhile certifies by the lower bound that that gap gave.
class Laziness {
 public:
  explicit Laziness(bool lazy) : lazy_(lazy) {}

  // Call at the start of a step.
  void Note(const Iterate& current) {
    if (skipped_) return;
    gap_ = current.certificate;
    lower_bound_ = current.Objective() - gap_;
  }

  Task<Done> Query(Oracles& oracles, Sample& trial) {
    return lazy_ ? oracles.Ask(Evaluate(trial))
                 : oracles.Ask(Evaluate(trial), MinimizeLinear(trial.gradient, vertex_));
  }

  // For the point of the latest query. If this leaves it unmeasured, the driver asks the oracle.
  void Certify(const ActiveSet& atoms, Iterate& current, bool as_queried) {
    skipped_ = false;
    if (!lazy_) {
      if (as_queried) current.CertifyByVertex(vertex_);
      return;
    }
    const Vector costs = atoms.Dot(current.gradient);
    const double bound = current.Objective() - lower_bound_;
    skipped_ = costs.maxCoeff() - costs.minCoeff() >= gap_ / 2 &&
               bound > std::max(2 * current.threshold, gap_ / 100);
    if (skipped_) current.certificate = bound;
  }

  void Visit(Archive& archive) {
    archive.Field("skipped", skipped_);
    archive.Field("gap", gap_);
    archive.Field("lower_bound", lower_bound_);
  }

 private:
  bool lazy_;

  bool skipped_ = false;
  double gap_ = 0;
  double lower_bound_ = 0;

  Vertex vertex_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_LAZINESS_H_
