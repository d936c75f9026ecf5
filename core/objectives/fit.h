#ifndef THALWEG_CORE_OBJECTIVES_FIT_H_
#define THALWEG_CORE_OBJECTIVES_FIT_H_

#include <memory>
#include <mutex>

#include "core/data/data_matrix.h"
#include "core/objectives/loss.h"
#include "core/objectives/objective.h"

namespace thalweg::core {

// A loss of the predictions A x, plus the last entry of x if that is an intercept.
class Fit final : public Objective {
 public:
  static ObjectiveOrError Make(DataPointer data, Loss loss, bool intercept);

  double Evaluate(const Vector& x, Vector& gradient) const override;
  Traits traits() const override { return traits_; }
  void Hessian(const Vector& x, Vector& hessian) const override;
  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override;
  void ComponentGradient(const Vector& x, std::span<const int> components,
                         Vector& mean) const override;
  std::unique_ptr<Cursor> MakeCursor(const Vector& x) const override;
  Vector CoordinateSmoothness() const override;
  Moduli Measure() const override;

  const DataMatrix& data() const { return *data_; }
  const DataPointer& shared_data() const { return data_; }
  const Loss& loss() const { return loss_; }
  bool has_intercept() const { return traits_.intercept; }

  // For each entry of x, the root mean square of its column: how far it moves the predictions.
  const Vector& scales() const { return scales_; }

  Vector Predict(const Vector& x) const;

  // Evaluate() and Predict() in one pass.
  double Evaluate(const Vector& x, Vector& gradient, Vector& predictions) const;

  // The transpose of Predict(), which turns derivatives by the predictions into the gradient.
  Vector Pull(const Vector& slopes) const;

 private:
  class Walker;

  Fit(DataPointer data, Loss loss, bool intercept);

  // Pull(map(Predict(x))) in one pass. Returns the sum of the map's values.
  double Sweep(const Vector& x, DataMatrix::RowMap map, Vector& pulled) const;

  DataPointer data_;
  Loss loss_;
  Traits traits_;
  Vector scales_;

  mutable std::once_flag selecting_;
  mutable std::unique_ptr<Columns> columns_;  // all of them, once a cursor needs them
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_FIT_H_
