#ifndef THALWEG_OBJECTIVES_H_
#define THALWEG_OBJECTIVES_H_

#include <cstdint>
#include <functional>
#include <span>
#include <variant>
#include <vector>

#include "thalweg/data.h"
#include "thalweg/vector.h"

namespace thalweg {

// Returns f(x) and writes the gradient, which arrives as zeros of the right length. Outside the
// domain of f, return NaN or infinity.
using Function = std::function<double(const Vector& x, Vector& gradient)>;

// A function of your own, by whichever oracles you have for it.
struct CustomObjective {
  Function value_and_gradient{};
  std::function<double(const Vector& x)> value{};
  std::function<Vector(const Vector& x)> gradient{};
  std::function<Matrix(const Vector& x)> hessian{};

  // The mean gradient of these components. An index may repeat.
  std::function<Vector(const Vector& x, std::span<const int> indices)> component_gradient{};
  // How many components f is the mean of. With 0, each index is a seed for drawing one.
  std::int64_t components = 0;

  // The derivative by x[i].
  std::function<double(const Vector& x, int i)> partial{};
};

// As in SciPy's least_squares.
enum class Loss : std::uint8_t { kLinear, kHuber, kSoftL1, kCauchy };

// Half the sum of the squares of residual(x). The Jacobian has a row for each residual; without one
// the server takes finite differences. For a run that has failed, return a NaN among the residuals.
struct Residuals {
  std::function<Vector(const Vector& x)> residual{};
  std::function<Matrix(const Vector& x)> jacobian{};

  // A robust loss discounts the residuals that are beyond `f_scale`.
  Loss loss = Loss::kLinear;
  double f_scale = 1;

  // Each residual's known standard deviation, or one for all. They are divided by it.
  Vector sigma{};

  // Where the Jacobian may have entries. Differences then move several variables in one run.
  DataMatrix jac_sparsity{};

  // Each takes the place of `residual` or of `jacobian`.
  std::function<SparseMatrix(const Vector& x)> sparse_jacobian{};
  std::function<Eigen::VectorXcd(const Vector& x)> complex_residual{};
  std::function<Eigen::MatrixXcd(const Vector& x)> complex_jacobian{};
};

// x'Ax / 2 - b'x + c, evaluated by the server. An empty `b` is zero.
struct Quadratic {
  Matrix a{};
  Vector b{};
  double c = 0;
};

// The same for a sparse matrix.
struct SparseQuadratic {
  DataMatrix a{};
  Vector b{};
  double c = 0;
};

// c'x + constant.
struct Linear {
  Vector c{};
  double constant = 0;
};

// The next five are the mean over the rows of `a` of a loss of the prediction z = a x, weighted by
// `weights` unless that is empty. With `intercept`, x has one more entry, the last, which is added
// to z and which built-in sets and penalties leave alone.

// (z - y)^2 / 2.
struct LeastSquares {
  DataMatrix a{};
  Vector y{};
  Vector weights{};
  bool intercept = false;
};

// |z - y|.
struct Absolute {
  DataMatrix a{};
  Vector y{};
  Vector weights{};
  bool intercept = false;
};

// Squared up to |z - y| = delta, and linear beyond.
struct Huber {
  DataMatrix a{};
  Vector y{};
  Vector weights{};
  bool intercept = false;
  double delta = 1;
};

// log(1 + exp(-y z)), where the greater of the two labels in `y` stands for 1 and the other for -1.
struct Logistic {
  DataMatrix a{};
  Vector y{};
  Vector weights{};
  bool intercept = false;
};

// max(0, 1 - y z), with labels as for Logistic.
struct Hinge {
  DataMatrix a{};
  Vector y{};
  Vector weights{};
  bool intercept = false;
};

// Half the squared error of the matrix x on the entries that the sparse `observed` stores. Over a
// NuclearBall and with an empty x0, a large x is never formed; see Result::factors.
struct MatrixCompletion {
  DataMatrix observed{};
  Factors start{};  // in place of x0
};

// The sum of `shards` functions, for each of which a worker calls ServeShard().
struct Sharded {
  int shards = 1;
  bool gradient = true;  // If the workers have none, the server takes finite differences.
  bool hessian = false;
};

struct Term;

// A weighted sum of built-in models and at most one function of your own.
struct Sum {
  std::vector<Term> terms;
};

using Objective =
    std::variant<Function, CustomObjective, Quadratic, SparseQuadratic, Linear, LeastSquares,
                 Absolute, Huber, Logistic, Hinge, MatrixCompletion, Sum, Sharded, Residuals>;

struct Term {
  Objective objective;
  double weight = 1;
};

}  // namespace thalweg

#endif  // THALWEG_OBJECTIVES_H_
