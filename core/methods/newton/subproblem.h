#ifndef THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_H_
#define THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_H_

#include <cstdint>
#include <vector>

#include "core/objectives/fit.h"
#include "core/subproblems/separable.h"

namespace thalweg::core {

// The second-order model of a Fit at a point, with the intercept minimized out. That centers the
// columns, so their means have no effect on the conditioning.
struct LocalModel {
  // `curvatures` are those of the loss at each row.
  LocalModel(const Fit& fit, const Vector& gradient, Vector curvatures);

  // Writes H v, and returns v'Hv, which keeps its digits however small it is.
  double Multiply(const Vector& v, Vector& product) const;

  // The best move of the intercept, given that of the coefficients.
  double InterceptMove(const Vector& move) const;

  const Fit& fit;
  Vector curvatures;
  double total;    // of the curvatures
  Vector centers;  // of the columns, weighted by the curvatures; zero with no intercept
  Vector slope;    // by the coefficients
  double intercept_slope = 0;
};

// Minimize <slope, v - x> + (v - x)'H(v - x) / 2 + part(v) over the coefficients of a working set.
// The vectors have one entry for each of its columns.
struct Subproblem {
  // `noise` is the rounding error of the gradient for a column of scale 1.
  Subproblem(const LocalModel& model, const Separable& whole, const Vector& point, double noise);

  Index size() const { return x.size(); }

  // The entry `k` of v that is best when the others stay, given the model's slope and curvature by
  // it. Not finite if that is beyond what the curvature can tell.
  double MinimizeEntry(Index k, double v, double slope_at_v, double curvature) const;

  const LocalModel& model;
  double residual = 0;  // how far `point` is from stationary, in the units of the predictions
  std::vector<int> columns;
  Separable part;
  Vector x;
  Vector slope;
  Vector centers;
  Vector noise;
};

struct Solution {
  enum class Quality : std::uint8_t {
    kUnfinished,  // lower than x, but short of the tolerance
    kRough,       // within the tolerance
    kExact,       // as far as rounding allows
    kUnresolved,  // There is a direction whose curvature is lost in rounding.
  };

  Vector x;
  Quality quality = Quality::kUnfinished;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_H_
