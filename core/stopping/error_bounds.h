#ifndef THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_
#define THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_

#include <cstdint>
#include <optional>

#include "core/methods/method.h"
#include "core/oracles/audit.h"
#include "core/point/sample.h"
#include "core/stopping/duality_gap.h"

namespace thalweg::core {

// What is proved about the error: the method's guarantee, and the best lower bound on the minimum.
// Both stand only as long as the audit has found nothing against their premises.
class ErrorBounds {
 public:
  ErrorBounds(const Problem& problem, const Audit& audit, const Method::Traits& traits,
              CertificateKind kind, bool for_accuracy);

  // Takes in a new iterate, and labels it.
  void Update(const Method& method, std::int64_t iteration, Iterate& current);

  // Labels the point that a solve returns. `is_best` also holds for the method's mean.
  void Label(Iterate& point, bool is_last, bool is_best) const;

  bool has_gap() const {
    return lower_bound_ > -kInfinity || kind_ == CertificateKind::kDualityGap;
  }

  // Whether the error at `point` is proved to be at most `allowed`, by the lower bound. If so, that
  // becomes its certificate.
  bool CertifyByGap(Iterate& point, double allowed) const;

  // The same by the guarantee, unless that holds only in expectation. `point` must be labelled.
  static bool CertifyByGuarantee(Iterate& point, double accuracy);

  // Whether the method's lower bound rests on a declared distance that `point` calls into doubt.
  // Inside that ball, convexity makes a minimum over the ball a global one. At its edge it does
  // not.
  bool AtEdge(const Iterate& point) const;

  void Visit(Archive& archive);

 private:
  const Problem& problem_;
  const Audit& audit_;
  Method::Traits traits_;
  CertificateKind kind_;
  bool for_accuracy_;
  std::optional<DualityGap> gap_;  // of a built-in model, unless the method measures that itself

  Vector center_;  // of the ball that a declared distance describes
  double lower_bound_ = -kInfinity;
  double dual_bound_ = -kInfinity;  // from `gap_`, which only an accuracy is tested against
  Guarantee guarantee_;             // for the latest iteration
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_ERROR_BOUNDS_H_
