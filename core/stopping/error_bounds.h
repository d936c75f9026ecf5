#ifndef THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_
#define THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_

#include <cstdint>
#include <optional>

#include "core/oracles/audit.h"
#include "core/point/sample.h"
#include "core/stopping/budget.h"
#include "core/stopping/claimant.h"
#include "core/stopping/duality_gap.h"

namespace thalweg::core {

// What is proved about the error: the method's guarantee, and the best lower bound on the minimum.
// Both stand only as long as the audit has found nothing against their premises.
class ErrorBounds {
 public:
  ErrorBounds(const Problem& problem, const Units& units, const Audit& audit,
              const Claimant::Traits& traits, const Stopping& stopping);

  // Takes in a new iterate, and labels it.
  void Update(const Claimant& method, std::int64_t iteration, Iterate& current);

  // Labels the point that a solve returns. `is_best` also holds for the method's mean.
  void Label(Iterate& point, bool is_last, bool is_best) const;

  // An accuracy takes the place of the tolerance, for as long as there is hope of proving it.
  bool aims_at_accuracy() const { return accuracy_ && audit_.TangentsHold(); }

  // Ends the solve if what is proved of the latest iterate is enough.
  Outcome Review(Iterate& current) const;

  // Whether the lower bound proves a point to be within the tolerance, or the guarantee to be
  // within the accuracy. If so, that becomes its certificate. It must be labelled.
  bool CertifyByBound(Iterate& point) const;
  bool CertifyByGuarantee(Iterate& point) const;

  // Whether the method's lower bound rests on a declared distance that `point` calls into doubt.
  // Inside that ball, convexity makes a minimum over the ball a global one. At its edge it does
  // not.
  bool AtEdge(const Iterate& point) const;

  void Visit(Archive& archive);

 private:
  bool CertifyByGap(Iterate& point, double allowed) const;

  const Problem& problem_;
  const Units& units_;
  const Audit& audit_;
  Claimant::Traits traits_;
  CertificateKind kind_;
  double tolerance_;
  std::optional<double> accuracy_;
  std::optional<DualityGap> gap_;  // of a built-in model, unless the method measures that itself

  Vector center_;  // of the ball that a declared distance describes
  double lower_bound_ = -kInfinity;
  double dual_bound_ = -kInfinity;  // from `gap_`, which only an accuracy is tested against
  Guarantee guarantee_;             // for the latest iteration
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_
