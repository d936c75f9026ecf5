// Lazy conditional gradients: G. Braun, S. Pokutta and D. Zink, JMLR 20 (2019).

#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_LAZINESS_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_LAZINESS_H_

#include "core/methods/frank_wolfe/active_set.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

// Decides when a Frank-Wolfe method asks the linear oracle. An eager one asks in each step. It does
// so along with a trial that is likely to be accepted, at no extra round trip, and otherwise once
// the step is settled. A lazy one goes without while the known atoms promise half of the last gap,
// and meanwhile certifies by the lower bound that that gap gave.
class Laziness {
 public:
  explicit Laziness(bool lazy) : lazy_(lazy) {}

  // Call at the start of a step.
  void Note(const Iterate& current, bool expects_one_trial) {
    asks_along_ = expects_one_trial && !lazy_;
    if (skipped_) return;
    gap_ = current.certificate;
    lower_bound_ = current.Objective() - gap_;
  }

  Task<Done> Query(Oracles& oracles, Sample& trial) {
    asked_along_ = std::exchange(asks_along_, false);
    return asked_along_ ? oracles.Ask(Evaluate(trial), MinimizeLinear(trial.gradient, vertex_))
                        : oracles.Ask(Evaluate(trial));
  }

  // For the point of the latest query. If this leaves it unmeasured, the driver asks the oracle.
  void Certify(const ActiveSet& atoms, Iterate& current, bool as_queried) {
    skipped_ = false;
    if (!lazy_) {
      if (as_queried && asked_along_) current.CertifyByVertex(vertex_);
      return;
    }
    const Vector costs = atoms.Dot(current.gradient);
    const double bound = current.Objective() - lower_bound_;
    const double worst = (atoms.weights().array() > 0).select(costs, -kInfinity).maxCoeff();
    skipped_ =
        worst - costs.minCoeff() >= gap_ / 2 && bound > std::max(2 * current.threshold, gap_ / 100);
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

  // Within a step.
  bool asks_along_ = false;
  bool asked_along_ = false;
  Vertex vertex_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_LAZINESS_H_
