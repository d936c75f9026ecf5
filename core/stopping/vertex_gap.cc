#include "core/stopping/vertex_gap.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/runtime/random.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

namespace {

// The answers are compared only with each other, so they may miss by this many times what that
// shows.
constexpr double kUnseenShortfall = 2;

// Each further question changes the entries of the direction by up to this share. An oracle that
// draws at random may do better when asked the same, and one that does not needs a nudge.
constexpr std::array kNudges = {0.0, 1e-3, 0.0, 1e-2, 0.0, 3e-2, 0.0, 0.1, 0.3};

// An answer that misses by more than this share of the costs is wrong, however it varies.
constexpr double kNearMiss = 1e-3;

constexpr std::array kChallenges = {3e-3, 2e-2};

double SizeOfCosts(const Iterate& point) {
  return Norm(point.gradient) * (Norm(point.x) + Norm(point.vertex.point));
}

double Rounding(const Iterate& point) { return kVertexRounding * SizeOfCosts(point); }

double Doubt(const Audit& audit, const Iterate& point) {
  return kUnseenShortfall * audit.shortfall() * Norm(point.gradient);
}

Vector Nudge(const Vector& direction, double share, Random& random) {
  Vector nudged = direction;
  for (double& entry : nudged) entry *= 1 + share * (2 * random.Uniform() - 1);
  return nudged;
}

double Gain(const Iterate& point, const Vertex& other) {
  return point.gradient.dot(point.vertex.point - other.point);
}

bool IsMiss(const Iterate& point, const Vertex& other, double difference) {
  return difference > Rounding(point) + point.vertex.slack + other.slack;
}

// Keeps the better of the two answers. If they differ, the oracle has missed by that much.
Task<Done> AskAgain(Oracles& oracles, Iterate& point, double nudge, Random& random) {
  const Vector direction = Nudge(point.gradient, nudge, random);
  Vertex again;
  co_await oracles.Ask(MinimizeLinear(direction, again));
  const double gain = Gain(point, again);
  const double miss = nudge == 0 ? std::abs(gain) : gain;
  if (IsMiss(point, again, miss)) oracles.audit().NoteShortfall(point.gradient, miss);
  if (gain > 0) point.CertifyByVertex(again);
  co_return Done{};
}

}  // namespace

Task<Outcome> MeasureGap(Oracles& oracles, Iterate& point) {
  if (std::isnan(point.certificate)) {
    Vertex vertex;
    co_await oracles.Ask(MinimizeLinear(point.gradient, vertex));
    point.CertifyByVertex(vertex);
  }
  Audit& audit = oracles.audit();
  const double excess = -point.certificate - point.vertex.slack;
  const bool is_beaten = excess > Rounding(point);
  const bool is_near = excess < kNearMiss * SizeOfCosts(point);
  const auto is_lost = [&] {
    return audit.shortfall() > 0 ? point.certificate < kSlight * Doubt(audit, point) : is_beaten;
  };
  Random random(oracles.round_trips());
  for (const double nudge : kNudges) {
    if (!is_lost() || (nudge > 0 && audit.shortfall() == 0 && !is_near)) break;
    co_await AskAgain(oracles, point, nudge, random);
  }
  if (is_beaten && audit.shortfall() == 0) {
    point.certificate = kNaN;
    co_return Halt{StopReason::kOracleError,
                   absl::StrCat("the answer of the linear oracle (lmo) is worse than the current "
                                "point by ",
                                excess, "; either it does not minimize, or x0 is outside the set")};
  }
  if (is_beaten) audit.NoteShortfall(point.gradient, excess);
  point.certificate = std::abs(point.certificate) + point.vertex.slack + Doubt(audit, point) +
                      point.gradient_error * Norm(point.vertex.point - point.x);
  co_return std::nullopt;
}

Outcome ReviewGap(const Audit& audit, const Iterate& point) {
  const bool is_lost =
      audit.shortfall() > 0 && point.kind == CertificateKind::kDualityGap &&
      point.vertex.point.size() > 0 &&
      point.gradient.dot(point.x - point.vertex.point) < kSlight * Doubt(audit, point);
  if (!is_lost) return std::nullopt;
  return Halt{StopReason::kStalled, "the linear oracle finds no better point"};
}

// If the answer is not the best one, its cost changes to first order, so it falls on one side.
Task<bool> ChallengeVertex(Oracles& oracles, Iterate& point) {
  Audit& audit = oracles.audit();
  const double doubt = Doubt(audit, point);
  Random random(oracles.round_trips());
  std::array<Vector, 2 * kChallenges.size()> directions;
  std::array<Vertex, directions.size()> answers;
  for (std::size_t k = 0; k < directions.size(); ++k) {
    directions[k] = k % 2 == 0 ? Nudge(point.gradient, kChallenges[k / 2], random)
                               : Vector(2 * point.gradient - directions[k - 1]);
    oracles.Add(MinimizeLinear(directions[k], answers[k]));
  }
  co_await oracles.Ask();
  Vertex& better =
      *std::ranges::max_element(answers, {}, [&](const Vertex& own) { return Gain(point, own); });
  const double gain = Gain(point, better);
  if (IsMiss(point, better, gain - doubt)) audit.NoteShortfall(point.gradient, gain);
  if (Doubt(audit, point) <= doubt) co_return false;  // The audit has seen these answers too.
  if (gain < 0) better = point.vertex;
  point.CertifyByVertex(better);
  co_return true;
}

}  // namespace thalweg::core
