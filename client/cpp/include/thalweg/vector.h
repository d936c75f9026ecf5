#ifndef THALWEG_VECTOR_H_
#define THALWEG_VECTOR_H_

#include <Eigen/Core>

namespace thalweg {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

// A matrix variable travels as a vector, row after row; see Options::shape.
inline Vector Flatten(const Matrix& matrix) { return matrix.reshaped<Eigen::RowMajor>(); }
inline Matrix Unflatten(const Vector& vector, Eigen::Index rows) {
  return vector.reshaped<Eigen::RowMajor>(rows, vector.size() / rows);
}

// The matrix left * right'.
struct Factors {
  Matrix left{};
  Matrix right{};
};

// One number for all entries of x, or one for each.
class PerEntry {
 public:
  // NOLINTBEGIN(google-explicit-constructor): so that Box{0, upper} reads as it should.
  PerEntry(double all) : values_(Vector::Constant(1, all)) {}
  template <class Derived>
  PerEntry(const Eigen::MatrixBase<Derived>& each) : values_(each) {}
  // NOLINTEND(google-explicit-constructor)

  const Vector& values() const { return values_; }

 private:
  Vector values_;
};

}  // namespace thalweg

#endif  // THALWEG_VECTOR_H_
