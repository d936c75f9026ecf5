#ifndef THALWEG_CORE_METHODS_METHOD_H_
#define THALWEG_CORE_METHODS_METHOD_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/checkpoint.h"
#include "core/halt.h"
#include "core/oracles.h"
#include "core/sample.h"
#include "core/task.h"

namespace thalweg::core {

// A state and a step. The driver owns the loop, the budgets and the decision to stop.
class Method {
 public:
  struct Traits {
    CertificateKind certificate = CertificateKind::kStationarity;
    bool descends = false;  // No step raises the objective by more than noise.
  };

  virtual ~Method() = default;

  virtual Traits traits() const = 0;

  // `start` is feasible, evaluated and measured. `probe` is a point just downhill from it, and is
  // not InDomain() if there is none.
  virtual void Start(const Iterate& start, const Sample& probe) = 0;

  // Moves `current` to the next iterate, or leaves it as it is and says why there is none.
  virtual Task<Outcome> Step(Oracles& oracles, Iterate& current) = 0;

  // Lists all that one step hands to the next.
  virtual void Visit(Archive& archive) = 0;
};

using MethodOrError = absl::StatusOr<std::unique_ptr<Method>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_METHOD_H_
