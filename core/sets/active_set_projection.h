#ifndef THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_
#define THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_

#include <vector>

#include "core/sets/catalogue.h"

namespace thalweg::core {

// The dual active-set method of D. Goldfarb and A. Idnani, Mathematical Programming 27 (1983), for
// the identity as the Hessian. It starts at v and adds one violated row at a time, dropping rows
// whose multipliers reach zero. It ends at the projection, or with rows that contradict each other.
//
// A row with a cap on its multiplier may be violated, at that price. Once it pulls with all of it,
// the opposite row takes its place, whose multiplier gives some of that pull back.
class ActiveSetProjection {
 public:
  // The rows have length 1 or 0, and must outlive this.
  ActiveSetProjection(const Inequalities& system, const Vector& v, Vector caps = {});

  bool Run();

  const Vector& x() const { return x_; }
  Vector Multipliers() const;                     // of every row
  const Matrix& basis() const { return basis_; }  // orthonormal; spans the active normals
  const std::vector<Index>& conflict() const { return conflict_; }  // if Run() found one

 private:
  Index count() const { return basis_.cols(); }
  double Excess(Index row) const;
  Index FindBlocker(const Vector& shares, double& step) const;

  void Snap();
  bool Add(Index row);
  void Append(Index row, double multiplier, const Vector& along, const Vector& unit, double length);
  void Drop(Index position);
  void Resize(Index size);

  const Inequalities& system_;
  Vector caps_;
  Vector signs_;  // -1 where the opposite row stands
  Vector x_;
  double size_;
  std::vector<Index> rows_;
  Vector multipliers_;
  Matrix basis_;  // The active normals are basis_ * triangle_.
  Matrix triangle_;
  std::vector<Index> conflict_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_
