#ifndef THALWEG_OBJECTIVES_H_
#define THALWEG_OBJECTIVES_H_

#include <cstdint>
#include <functional>
#include <span>
#include <variant>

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

// x'Ax / 2 - b'x + c, evaluated by the server. An empty `b` is zero.
struct Quadratic {
  Matrix a{};
  Vector b{};
  double c = 0;
};

using Objective = std::variant<Function, CustomObjective, Quadratic>;

}  // namespace thalweg

#endif  // THALWEG_OBJECTIVES_H_
