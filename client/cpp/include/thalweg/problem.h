// The parts of a problem: minimize objective(x) + penalty(x) subject to a constraint.

#ifndef THALWEG_PROBLEM_H_
#define THALWEG_PROBLEM_H_

#include <Eigen/Core>
#include <functional>
#include <limits>
#include <utility>
#include <variant>

namespace thalweg {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

// Returns f(x) and writes the gradient, which arrives as zeros of the right length. Outside the
// domain of f, return NaN or infinity.
using Function = std::function<double(const Vector& x, Vector& gradient)>;

// x'Ax / 2 - b'x + c, evaluated by the server. An empty `b` is zero.
struct Quadratic {
  Matrix a{};
  Vector b{};
  double c = 0;
};

using Objective = std::variant<Function, Quadratic>;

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

// lower <= x <= upper.
struct Box {
  PerEntry lower = -std::numeric_limits<double>::infinity();
  PerEntry upper = std::numeric_limits<double>::infinity();
};

// |x - center| <= radius in the Euclidean norm.
struct L2Ball {
  double radius = 1;
  PerEntry center = 0.0;
};

// The absolute values of x sum to at most `radius`.
struct L1Ball {
  double radius = 1;
};

// x >= 0, and its entries sum to `total`.
struct Simplex {
  double total = 1;
};

// A closed convex set of your own. Give one function or both. With `lmo` alone, x0 must lie in it.
struct CustomSet {
  // The point of the set nearest to v.
  std::function<Vector(const Vector& v)> project{};
  // A point of the set that minimizes the inner product with g.
  std::function<Vector(const Vector& g)> lmo{};
};

using Constraint = std::variant<std::monostate, Box, L2Ball, L1Ball, Simplex, CustomSet>;

// The sum of weight[i] * |x[i]|.
struct L1 {
  PerEntry weight = 1.0;
};

// A convex penalty h of your own. Give both functions.
struct CustomPenalty {
  // The z that minimizes step * h(z) + |z - v|^2 / 2.
  std::function<Vector(const Vector& v, double step)> prox{};
  // h(x).
  std::function<double(const Vector& x)> value{};
};

using Penalty = std::variant<std::monostate, L1, CustomPenalty>;

}  // namespace thalweg

#endif  // THALWEG_PROBLEM_H_
