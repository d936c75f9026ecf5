#ifndef THALWEG_CORE_OBJECTIVES_COMPLETION_H_
#define THALWEG_CORE_OBJECTIVES_COMPLETION_H_

#include "core/data/sparse_data.h"
#include "core/objectives/objective.h"

namespace thalweg::core {

// Half the squared error of the matrix x on the observed entries, which must be valid.
class Completion final : public Objective {
 public:
  explicit Completion(CompressedRows observed) : observed_(std::move(observed)) {}

  double Evaluate(const Vector& x, Vector& gradient) const override;
  Traits traits() const override;
  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override;
  void ComponentGradient(const Vector& x, std::span<const int> components,
                         Vector& mean) const override;
  std::unique_ptr<Cursor> MakeCursor(const Vector& x) const override;
  Vector CoordinateSmoothness() const override;
  Moduli Measure() const override;

  double Partial(const Vector& x, Index entry) const;

  // The entries of a matrix at the observations.
  Vector Entries(const Factors& matrix) const;

  // Products of the matrix that has these entries there, and 0 elsewhere.
  Matrix Multiply(const Vector& entries, const Matrix& columns) const;
  Matrix MultiplyTransposed(const Vector& entries, const Matrix& columns) const;

  const CompressedRows& observed() const { return observed_; }

  // Calls visit(position in `observed`, row, column) for each observation, in order.
  template <class Visitor>
  void ForEach(const Visitor& visit) const {
    for (Index i = 0; i < observed_.rows; ++i) {
      for (int p = observed_.starts[i]; p < observed_.starts[i + 1]; ++p) {
        visit(p, i, Index{observed_.indices[p]});
      }
    }
  }

 private:
  CompressedRows observed_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_COMPLETION_H_
