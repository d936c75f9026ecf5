#include "core/oracles/stencil_values.h"

#include <cmath>
#include <map>
#include <utility>

namespace thalweg::core {

Task<Done> AskAt(ValueSource& source, Directions& directions, std::span<Station> stations) {
  std::vector<Variation> points;
  std::vector<std::size_t> runs;                          // of the stations that are asked
  std::map<std::pair<Index, int>, std::size_t> by_group;  // and by the turn within a direction
  std::vector<int> turns(directions.count());
  for (const Station& station : stations) {
    if (station.IsKnown()) continue;
    const Index i = station.direction;
    const Variation point = directions.Point(i, station.offset);
    const std::size_t run =
        station.offset == 0
            ? points.size()
            : by_group.try_emplace({directions.GroupOf(i), turns[i]++}, points.size())
                  .first->second;
    if (runs.emplace_back(run) == points.size()) {
      points.push_back(point);
    } else {
      points[run] = directions.Join(points[run], point);
    }
  }
  const std::vector<Vector> answers = co_await source.Ask(directions.bases(), points);
  for (auto run = runs.begin(); Station & station : stations) {
    if (station.IsKnown()) continue;
    const Vector& all = answers[*run++];
    station.values =
        station.is_centre || all.size() == 0 ? all : directions.Share(station.direction, all);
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
