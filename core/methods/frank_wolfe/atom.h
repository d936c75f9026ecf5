#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_H_

#include "core/point/shape.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// A point of the set, kept as all its entries, as those that are not zero or, if it is a matrix of
// rank one and that takes less room, as two factors. Factors are found in the point itself, so the
// client's linear oracle gets the same treatment as a built-in one.
class Atom {
 public:
  Atom() = default;
  Atom(const Vector& point, Shape shape);

  bool operator==(const Atom& other) const;

  bool IsFactored() const { return left_.size() > 0; }
  Index stored() const { return entries_.size() + left_.size() + right_.size(); }

  double Dot(const Vector& v) const;

  // `dense` is `other` written out.
  double Dot(const Atom& other, const Vector& dense) const;

  void WriteTo(Index dimension, Vector& point) const;

  const Eigen::VectorXi& indices() const { return indices_; }
  const Vector& entries() const { return entries_; }
  const Vector& left() const { return left_; }  // The matrix is left * right'.
  const Vector& right() const { return right_; }

  void Visit(Archive& archive);

  Vector direction;  // for which the linear oracle gave it, if that has been kept

 private:
  bool Factor(const Vector& point, Shape shape);

  Eigen::VectorXi indices_;
  Vector entries_;
  Vector left_;
  Vector right_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_H_
