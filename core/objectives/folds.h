// Cross-validation.

#ifndef THALWEG_CORE_OBJECTIVES_FOLDS_H_
#define THALWEG_CORE_OBJECTIVES_FOLDS_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/objectives/fit.h"

namespace thalweg::core {

// The rows of a Fit, cut into folds as the protocol's Path describes. All share the Fit's data.
class Folds {
 public:
  struct Split {
    std::shared_ptr<const Objective> training;  // on the other folds
    std::shared_ptr<const Objective> held_out;
  };

  // The Fit must outlive the result.
  static absl::StatusOr<Folds> Make(const Fit& fit, int count);

  int count() const { return count_; }
  absl::StatusOr<Split> LeaveOut(int fold) const;

 private:
  Folds(const Fit& fit, int count) : fit_(&fit), count_(count) {}

  const Fit* fit_;
  int count_;
  Eigen::ArrayXi folds_;  // of each row
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_FOLDS_H_
