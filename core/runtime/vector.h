#ifndef THALWEG_CORE_RUNTIME_VECTOR_H_
#define THALWEG_CORE_RUNTIME_VECTOR_H_

#include <Eigen/Core>
#include <cmath>
#include <limits>

namespace thalweg::core {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Of x. An answer of two vectors then fits a message with room to spare.
inline constexpr Index kMaxDimension = 10'000'000;

// The matrix left * right'.
struct Factors {
  Matrix left;
  Matrix right;
};

inline Vector Joined(const Vector& first, const Vector& second) {
  Vector both(first.size() + second.size());
  both << first, second;
  return both;
}

inline bool SquaresSafely(double norm) { return norm > 1e-140 && norm < 1e140; }

// The Euclidean norm, also where the squares of the entries overflow or underflow.
template <class Derived>
double Norm(const Eigen::MatrixBase<Derived>& v) {
  const double norm = v.norm();
  if (SquaresSafely(norm) || std::isnan(norm) || v.size() == 0) return norm;
  const double largest = v.cwiseAbs().maxCoeff();
  return largest > 0 && largest < kInfinity ? largest * (v / largest).norm() : largest;
}

// The index of the first entry that is NaN or infinite, or -1.
inline Index FirstNonFinite(const Eigen::Ref<const Vector>& v) {
  if ((v * 0.0).sum() == 0) return -1;  // One vectorized pass settles the usual case.
  Index i = 0;
  while (std::isfinite(v[i])) ++i;
  return i;
}

inline bool IsFinite(const Vector& v) { return FirstNonFinite(v) < 0; }

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_VECTOR_H_
