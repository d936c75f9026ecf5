// Minimizes a quadratic model plus the client's set or penalty, in few round trips.

#ifndef THALWEG_CORE_METHODS_QUASI_NEWTON_REMOTE_NEWTON_H_
#define THALWEG_CORE_METHODS_QUASI_NEWTON_REMOTE_NEWTON_H_

#include <optional>

#include "core/linalg/curvature_model.h"
#include "core/steps/landing.h"

namespace thalweg::core {

// Newton's method on the normal map (S. Robinson, Mathematics of Operations Research 17, 1992). It
// looks for the input v of the prox at whose result the model's gradient and the normal cancel.
// What is left of their sum, in the norm of the inverse model, is twice the duality gap. So one
// number, which no choice of units changes, damps the steps and says when to stop.
//
// It begins where it ended for the last model. While the face stays the same, it then needs one
// round trip. But the derivative of a large face takes more uses of the prox than gradient steps on
// most models do, so there it declines until those have failed.
class RemoteNewton {
 public:
  // A feasible point. All of this class is in the variables of the metric.
  struct Candidate {
    Landing landing;
    Vector residual{};
    double gap = kInfinity;  // the residual's squared norm
    double value = 0;        // of the model, over its scale
    double least_gain = 0;   // as ModelMethod::Propose() defines it
    bool solved = false;
  };

  RemoteNewton(const Problem& problem, const Metric& metric)
      : metric_(metric), map_(problem, metric) {}

  // `slope` is the gradient at `at` over the model's scale. Returns the lowest point that it found,
  // or nothing if none is below `at`.
  Task<std::optional<Candidate>> Minimize(Oracles& oracles, const Sample& at, const Vector& slope,
                                          CurvatureModel& model);

  // Whether it declines, and how many gradient steps would cost what one of its own does.
  bool declines() const;
  int price() const;
  void Insist() { is_needed_ = true; }

  void Visit(Archive& archive);

 private:
  class Search;

  const Metric& metric_;
  ProxMap map_;
  Landing last_;
  Vector units_;  // of the metric, when `last_` was taken
  bool is_needed_ = false;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_QUASI_NEWTON_REMOTE_NEWTON_H_
