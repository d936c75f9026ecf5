#include "core/steps/landing.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

// How far a probe goes, as a share of the input. A longer one is more exact until it leaves the
// face.
constexpr double kProbeShare = 1e-5;
constexpr double kProbeShareInFloat32 = 1e-3;

constexpr Index kMostProbes = 128;
constexpr Index kMostProbedEntries = 250'000;

Matrix ProbeDirections(Index dimension, Index count) {
  if (count >= dimension) return Matrix::Identity(dimension, dimension);
  Random random(0);
  Matrix directions(dimension, count);
  for (double& entry : directions.reshaped()) entry = 2 * random.Uniform() - 1;
  return directions;
}

}  // namespace

void Landing::Visit(Archive& archive) {
  archive.Field("from", from);
  archive.Field("step", step);
  archive.Field("to", to);
  archive.Field("face", face);
}

bool DifferentiateBuiltIn(const Problem& problem, const Metric& metric, const Vector& from,
                          double step, const Vector& to, ProxJacobian& face) {
  const Set* set = metric.is_euclidean() ? problem.set.get() : metric.set();
  const Penalty* penalty = metric.is_euclidean() ? problem.penalty.get() : metric.penalty();
  face.SetIdentity(from.size());
  if (penalty == nullptr) return set == nullptr || set->Differentiate(from, to, face);
  if (!penalty->Differentiate(from, step, face)) return false;
  if (set == nullptr) return true;
  // The set saw the result of the penalty's prox.
  Vector shrunk;
  penalty->Prox(from, step, shrunk);
  return set->Differentiate(shrunk, to, face);
}

Task<Done> ProxMap::Land(Oracles& oracles, std::span<Landing> landings) {
  std::vector<Vector> inputs;
  inputs.reserve(landings.size());
  for (Landing& landing : landings) {
    inputs.emplace_back(landing.from.cwiseProduct(metric_.units()));
    oracles.Add(Prox(metric_, inputs.back(), landing.step, landing.to));
  }
  co_await oracles.Ask();
  for (Landing& landing : landings) landing.to.x.array() /= metric_.units().array();
  co_return Done{};
}

Task<Done> ProxMap::Differentiate(Oracles& oracles, Landing& landing, double spread) {
  const bool built_in = problem_.HasBuiltInProx();
  if (landing.to.x.size() == 0 && (built_in || is_opaque())) {
    const std::span alone(&landing, 1);
    co_await Land(oracles, alone);
  }
  if (built_in && DifferentiateBuiltIn(problem_, metric_, landing.from, landing.step, landing.to.x,
                                       landing.face)) {
    co_return Done{};
  }
  landing.face.SetIdentity(landing.from.size());
  if (!is_opaque()) co_await Probe(oracles, landing, spread);
  co_return Done{};
}

Task<Done> ProxMap::Probe(Oracles& oracles, Landing& landing, double spread) {
  const Index n = landing.from.size();
  const Matrix directions = ProbeDirections(n, probes_);
  const Index count = directions.cols();
  const double size = NaturalLength(landing.from) / std::sqrt(static_cast<double>(n));
  const double length =
      size * (float32_ ? kProbeShareInFloat32 : kProbeShare / std::sqrt(std::min(spread, 1e8)));

  std::vector<Landing> probes;
  for (const auto direction : directions.colwise()) {
    probes.push_back({.from = landing.from + length * direction, .step = landing.step});
  }
  if (landing.to.x.size() == 0) probes.push_back({.from = landing.from, .step = landing.step});
  co_await Land(oracles, probes);
  if (landing.to.x.size() == 0) landing.to = std::move(probes.back().to);

  Matrix responses(n, count);
  for (Index k = 0; k < count; ++k) responses.col(k) = (probes[k].to.x - landing.to.x) / length;
  if (responses.any() && std::ranges::all_of(probes.front().to.x, FitsFloat)) float32_ = true;
  const double largest =
      std::max({landing.from.cwiseAbs().maxCoeff(), landing.to.x.cwiseAbs().maxCoeff(), length});
  const double noise = (float32_ ? kFloatEpsilon : kEpsilon) * largest / length;
  FittedJacobian fit = FitJacobian(directions, responses, noise);
  landing.face = std::move(fit.jacobian);

  const Index most = std::clamp(kMostProbedEntries / n, kFewestProbes, kMostProbes);
  const Index enough = landing.face.normals.cols() + landing.face.bends.cols() + 3;
  opaque_ = !fit.is_complete && probes_ >= most;
  probes_ = std::clamp(fit.is_complete ? std::max(enough, probes_ / 2) : 4 * probes_, kFewestProbes,
                       most);
  co_return Done{};
}

void ProxMap::Visit(Archive& archive) {
  archive.Field("probes", probes_);
  archive.Field("float32", float32_);
  archive.Field("opaque", opaque_);
  probes_ = std::clamp(probes_, kFewestProbes, kMostProbes);
}

}  // namespace thalweg::core
