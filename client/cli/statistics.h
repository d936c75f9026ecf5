#ifndef THALWEG_CLIENT_CLI_STATISTICS_H_
#define THALWEG_CLIENT_CLI_STATISTICS_H_

#include <optional>

#include "thalweg/objectives.h"

namespace thalweg::cli {

// The standard deviation of each column of a fit, with the weights of its rows. It is 1 for a
// constant column.
Vector Spreads(const Objective& fit);

// How well x fits the rows. Each is left out where it does not apply.
struct Quality {
  std::optional<double> residual_norm{};  // |Ax - y| without weights, for the squared loss
  std::optional<double> r_squared{};
  std::optional<double> rmse{};
  std::optional<double> accuracy{};
  std::optional<double> log_loss{};
};

Quality MeasureQuality(const Objective& objective, const Vector& x);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_STATISTICS_H_
