// The long-only portfolio of least variance, with a covariance matrix that stays in this process.

#include <iostream>

#include "thalweg/thalweg.h"

int main() {
  const thalweg::Matrix covariance{{0.040, 0.006, 0.030},  //
                                   {0.006, 0.010, 0.012},
                                   {0.030, 0.012, 0.090}};
  const auto variance = [&](const thalweg::Vector& weights, thalweg::Vector& gradient) {
    gradient = 2 * covariance * weights;
    return weights.dot(gradient) / 2;
  };
  const absl::StatusOr<thalweg::Result> result = thalweg::Minimize(
      variance, thalweg::Vector::Constant(3, 1.0 / 3), {.constraint = thalweg::Simplex()});
  if (!result.ok()) {
    std::cerr << result.status() << '\n';
    return 2;
  }
  std::cout << ToString(result->status) << ": " << result->x.transpose() << '\n';
  return result->success ? 0 : 1;
}
