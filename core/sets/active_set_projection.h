#ifndef THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_
#define THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_

#include <span>
#include <vector>

#include "core/sets/faces.h"

namespace thalweg::core {

// The dual active-set method of D. Goldfarb and A. Idnani, Mathematical Programming 27 (1983). It
// starts at v and adds one violated row at a time, dropping rows whose multipliers reach zero. It
// ends at the projection, or with rows that contradict each other. The faces must outlive it.
class ActiveSetProjection {
 public:
  // A row with a cap on its multiplier may be violated, at that price. Once it pulls with all of
  // it, the opposite row takes its place, whose multiplier gives some of that pull back.
  ActiveSetProjection(const Faces& faces, const Vector& v, Vector caps = {});

  // For moves d from `origin`, a point of the set, in the norm |inverse(root) d|.
  ActiveSetProjection(const Faces& faces, const Vector& origin, const Matrix& root,
                      const Vector& v);

  // `guess` has the rows that are expected to be active. It changes the result only by rounding.
  bool Run(std::span<const Index> guess = {});

  // Instead of that, projects onto the plane in which these rows are active.
  void RunOnFace(std::span<const Index> rows);

  const Vector& x() const { return x_; }
  Vector Multipliers() const;  // of every row
  std::span<const Index> active() const { return rows_; }

  // Orthonormal columns that span the active normals.
  auto basis() const { return basis_.leftCols(count()); }

  // Rows that contradict each other. If Run() succeeded, they do so by under 1e-13 of |v| + |x|.
  const std::vector<Index>& conflict() const { return conflict_; }

 private:
  // A normal as a combination of the basis, plus a part along which x can still move.
  struct Split {
    Vector along;
    Vector free;
    double length = 0;  // of `free`
  };

  enum class Outcome : std::uint8_t { kMoved, kExcused, kConflict };

  Index count() const { return std::ssize(rows_); }
  Vector Forward(const Vector& v) const;
  Vector Back(const Vector& v) const;
  double Excess(Index row) const;
  double Rounding(Index row) const;
  Vector ActiveExcesses() const;
  void Retreat(double step, const Vector& direction);

  void Hold(std::span<const Index> rows);
  void Release(std::span<const Index> guess);
  bool Settle(double accuracy);
  Index FindWorst(double allowed, const std::vector<bool>& excused);
  void Snap();

  Outcome Add(Index row, bool is_slight);
  Split SplitNormal(Index row);
  bool IsRoundingOfActive(Index row, const Vector& shares) const;
  Index FindBlocker(const Vector& shares, double& step) const;
  void Append(Index row, double multiplier, const Split& split);
  void Drop(Index position);

  const Faces& faces_;
  const Matrix* root_ = nullptr;
  Vector offsets_;
  Vector terms_;  // of each offset
  Vector caps_;

  Vector x_;
  double size_;
  std::int64_t moves_ = 0;
  Vector factors_;  // that give each row length 1 in the norm; negative where its opposite stands
  std::vector<bool> is_active_;
  std::vector<Index> rows_;
  std::vector<Index> conflict_;

  // These have room to grow. The active normals are basis() times the triangle.
  Vector multipliers_;
  Matrix basis_;
  Matrix triangle_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_ACTIVE_SET_PROJECTION_H_
