#include "core/oracles/stencil_values.h"

#include <cmath>
#include <utility>

namespace thalweg::core {

Task<Done> AskAt(ValueSource& source, Directions& directions, std::span<Station> stations) {
  std::vector<Variation> points;
  for (const Station& station : stations) {
    if (!station.IsKnown()) points.push_back(directions.Point(station.direction, station.offset));
  }
  std::vector<Vector> answers = co_await source.Ask(directions.bases(), points);
  for (auto answer = answers.begin(); Station & station : stations) {
    if (!station.IsKnown()) station.values = std::move(*answer++);
  }
  co_return Done{};
}

Parabola::Parabola(const Vector& centre, const Station& first, const Station* second)
    : slope((first.values - centre) / first.offset),
      curvature(Vector::Zero(centre.size())),
      sensitivity(2 / std::abs(first.offset)) {
  if (second == nullptr) return;
  const double a = first.offset;
  const double b = second->offset;
  curvature = 2 * (slope - (second->values - centre) / b) / (a - b);
  slope -= a / 2 * curvature;
  sensitivity = (std::abs(b / a) + std::abs(a / b)) / std::abs(a - b);
}

Vector Scatter(std::span<const Station> stations) {
  const Index count = std::ssize(stations);
  Vector offsets(count);
  Matrix rest(stations[0].values.size(), count);
  for (Index k = 0; k < count; ++k) {
    offsets[k] = stations[k].offset;
    rest.col(k) = stations[k].values - stations[0].values;
  }
  offsets.stableNormalize();
  Matrix powers = Matrix::Ones(count, 3);
  for (Index degree = 0; degree < powers.cols(); ++degree) {
    Vector power = offsets.array().pow(static_cast<double>(degree));
    power -= powers.leftCols(degree) * Vector(powers.leftCols(degree).transpose() * power);
    powers.col(degree) = power.normalized();
  }
  rest -= Matrix(rest * powers) * powers.transpose();
  return rest.rowwise().stableNorm() / std::sqrt(static_cast<double>(count - 3));
}

}  // namespace thalweg::core
