#ifndef THALWEG_CORE_SUBPROBLEMS_PROGRAM_H_
#define THALWEG_CORE_SUBPROBLEMS_PROGRAM_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/subproblems/quadratic_model.h"

namespace thalweg::core {

struct InteriorSolution;
struct LinearSystem;
class NormalEquations;

// Minimizes convex quadratic models over a polyhedron, in time and memory that follow its entries.
// Newton's method on the prices of the rows comes first. If that does not arrive soon, an
// interior-point method brings it near. A result is exactly within the bounds, and meets each row
// to 1e-11 of its terms, and mostly to their rounding.
//
// No result depends on earlier calls, but it keeps a factor, so it is for one thread at a time.
class Program {
 public:
  // A limit holds x if it is within this share of its terms. Less than it is also no direction.
  static constexpr double kTouching = 1e-8;

  // An upper estimate of its memory, with the set's own, for models whose basis has `width`
  // columns.
  static double MostDoubles(double variables, double rows, double entries, double width);

  // Each lower limit is at most its upper one. In these units the terms of each row are about
  // alike.
  Program(LinearSystem system, Vector units);
  ~Program();

  // Looks for a point that is near the origin. Rows that barely contradict each
  // other get the room that they need. The result is empty if all is well.
  struct Conflict {
    std::vector<Index> rows;
    bool is_proved = false;
  };
  std::optional<Conflict> FindConflict();

  bool IsBounded();

  // Its bounds and limits. A caller may add a penalty to a copy.
  const Terms& terms() const { return terms_; }

  // These two start from the prices in `found`, if there are any.

  // Minimizes the terms plus the sum of curvature * (x - target)^2 / 2.
  bool Prox(const Terms& terms, const Vector& target, const Vector& curvature, Equilibrium& found);

  // Minimizes the model plus the terms. `normal` becomes their subgradient at the result. If it
  // fails, `found` is still within the bounds, and as near as it came.
  bool Minimize(const Terms& terms, const QuadraticModel& model, Equilibrium& found,
                Vector& normal);

  // Only if it is bounded. Returns by how much the vertex may miss the minimum, or NaN.
  double MinimizeLinear(const Vector& direction, Vector& vertex);

  // A price is that of a row which has been multiplied by its entry of these.
  const Vector& row_scales() const { return row_scales_; }

  // The steepest descent from x that the limits allow, with each variable divided by its size.
  struct Descent {
    Vector residual;     // what the limits and the penalty leave of the gradient
    Vector multipliers;  // how fast the minimum would rise with the limit that holds each row
    Terms face;          // the moves that change nothing which holds x
  };

  // `system` has the rows from which this was made. Each is at a limit that is within its `reach`.
  std::optional<Descent> Descend(const LinearSystem& system, const Vector& reach,
                                 const Separable& part, const Vector& x, const Vector& gradient,
                                 const Vector& sizes);

  // The nearest move within such a face, or NaN.
  Vector Along(const Terms& face, const Vector& move, const Vector& sizes);

 private:
  Conflict Explain(const Equilibrium& found) const;
  bool TryCouplings(const Terms& terms, const QuadraticModel& model, Equilibrium& found,
                    Vector& normal);

  bool ProjectOntoCone(const Terms& cone, const Vector& target, const Vector& sizes,
                       Equilibrium& found);
  bool Secure(const Terms& terms, Equilibrium& found);

  // These return the share of its terms by which a row misses.
  double Land(const Terms& terms, const InteriorSolution& near, const Vector& curvature,
              Equilibrium& found);
  double TryPrices(const Terms& terms, const Vector& target, const Vector& curvature,
                   Equilibrium& found);
  double Solve(const Terms& terms, const Vector& target, const Vector& curvature,
               Equilibrium& found);

  std::unique_ptr<LinearSystem> system_;  // with rows whose largest entry is about 1
  Vector row_scales_;
  std::unique_ptr<NormalEquations> equations_;
  Terms terms_;
  Vector units_;
  Vector inside_;  // within the bounds, and after FindConflict() in the set
  std::optional<bool> is_bounded_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_PROGRAM_H_
