#ifndef THALWEG_CORE_SUBPROBLEMS_NORMAL_EQUATIONS_H_
#define THALWEG_CORE_SUBPROBLEMS_NORMAL_EQUATIONS_H_

#include <memory>
#include <vector>

#include "core/subproblems/linear_system.h"

namespace thalweg::core {

// Solves with M = A diag(yields) A' + diag(gives), which says how the rows of A respond to their
// prices. A variable's yield is how far it moves for a unit of force, and a row's give is how far
// its limit does. A row whose give is infinite is left out, and its entry of a solution is 0.
//
// M has a sparse Cholesky factorization, in which columns with many entries form a dense border.
// Where that would fill in heavily, conjugate gradients come first or take its place. No result
// depends on earlier calls.
class NormalEquations {
 public:
  // A bound on the entries of the factor, for a matrix of this size.
  static double MostEntries(double rows, double entries);

  explicit NormalEquations(const SparseRows& a);  // which outlives it
  ~NormalEquations();

  const SparseRows& a() const { return a_; }
  bool iterates() const { return iterates_; }

  // The diagonal of A diag(yields) A'.
  Vector Diagonal(const Vector& yields) const;

  // It keeps its factor if these are the same as before.
  void Set(const Vector& yields, const Vector& gives);

  Vector Solve(const Vector& right_side);

  // C' inverse(M) C for C = A diag(weights) basis, where rows that the basis lacks at its end are
  // 0.
  Matrix Gram(const Matrix& basis, const Vector& weights);

 private:
  struct Factor;
  using Columns = Eigen::SparseMatrix<double>;

  bool Order();
  bool IsKept(Index row) const { return gives_[row] < kInfinity; }
  bool Iterate(const Vector& right_side, int most_steps, Vector& solution) const;
  const Factor* factor();  // null if the numbers are out of range
  void Decompose(double shift, Factor& factor) const;

  const SparseRows& a_;
  bool can_factor_ = false;
  bool iterates_ = false;

  std::vector<int> border_;  // the columns in it
  Eigen::VectorXi order_;    // the rows, as they are eliminated
  Columns ordered_;          // A with its rows in that order
  Matrix dense_;             // the transpose of that, if few entries are 0

  Vector yields_;
  Vector gives_;
  std::unique_ptr<Factor> factor_;
  Matrix images_;  // kept for its storage
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SUBPROBLEMS_NORMAL_EQUATIONS_H_
