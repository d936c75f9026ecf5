#include "core/oracles/examination.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// The trapezoid rule may miss by this share of the bend before anything is suspected.
constexpr double kSuspiciousBend = 1e-2;

// A miss of this many bends moves the minimizer by a small share of a probe.
constexpr double kHarmlessBend = 0.25;

// Each chord is this many times as long as the next. A wrong derivative then misses by 10 or 100
// times as much, a right one by 1,000 times, and noise by about the same.
constexpr double kStretch = 10;
constexpr double kLeastGrowth = kStretch / 2;
constexpr double kMostGrowth = 2 * kStretch * kStretch;
constexpr int kConfirmations = 2;

// No chord goes farther than this share of the sizes.
constexpr double kReach = 0.5;

// A built-in f gets the same calls as a client's would, unless each is a pass over its data.
bool HasGradientToCheck(const Problem& problem) {
  const bool has_data = problem.fit() != nullptr || problem.factored;
  return !has_data && problem.HasValues() &&
         problem.GradientSource().value_or(Oracle::kValue) != Oracle::kValue;
}

// The trapezoid rule along one chord, for one row: f, a residual or a constraint, in that order.
struct Comparison {
  Index row = 0;
  double by_values = 0;
  double by_slopes = 0;
  double bend = 0;           // half the difference of what the two ends predict
  double noise = kInfinity;  // and so it is if the derivative is not the client's

  double Miss() const { return by_values - by_slopes; }
  double Allowed(double bends) const { return noise + bends * bend; }

  // How much it misses beside what it may. 0 unless that is suspicious.
  double Suspicion() const {
    const double allowed = Allowed(kSuspiciousBend);
    if (!(std::abs(Miss()) > allowed)) return 0;
    return std::abs(Miss()) / (allowed + std::abs(by_values) + std::abs(by_slopes));
  }
};

class Examination {
 public:
  Examination(Oracles& oracles, const Problem& problem, const Units& units, const Sample& point,
              double share)
      : oracles_(oracles),
        problem_(problem),
        metric_(units.metric()),
        point_(point),
        share_(share),
        sizes_(units.ProbingSizes(point.x)),
        wanted_(Random(0).Direction(sizes_.size()).cwiseProduct(sizes_)) {}

  Task<Outcome> Run() {
    const Vector whole = co_await FindMove(0, wanted_.size());
    const std::optional<Comparison> suspected = co_await FindConflict(whole, std::nullopt);
    if (!suspected) co_return std::nullopt;
    const Index row = suspected->row;
    std::optional<Index> entry = co_await FindEntry(row);
    // New points must show the same, so that no accident of noise can accuse anyone.
    Vector move = whole * std::numbers::inv_sqrt3;
    if (entry) move = co_await FindMove(*entry, 1);
    std::optional<Comparison> conflict = co_await FindConflict(move, row);
    if (!conflict && std::exchange(entry, std::nullopt)) {
      move = whole * std::numbers::inv_sqrt3;
      conflict = co_await FindConflict(move, row);
    }
    if (!conflict || IsHarmless(*conflict)) co_return std::nullopt;
    co_return Halt{StopReason::kStalled, Describe(*conflict, entry, move), Cause::kWrongGradient};
  }

 private:
  bool IsHarmless(const Comparison& chord) const {
    return std::abs(chord.Miss()) <=
           chord.Allowed(kHarmlessBend) + share_ * std::abs(chord.by_slopes);
  }

  // By bisection. The moves that a linear oracle offers cannot single one out.
  Task<std::optional<Index>> FindEntry(Index row) {
    if (!problem_.HasProx()) co_return std::nullopt;
    Index first = 0;
    for (Index count = wanted_.size(); count > 1;) {
      const Index half = count / 2;
      const double early = co_await MissAlong(first, half, row);
      const double late = co_await MissAlong(first + half, count - half, row);
      first += early < late ? half : 0;
      count = early < late ? count - half : half;
    }
    co_return first;
  }

  // A feasible move in these entries. It mixes both ways, so that no bound can hold an entry back.
  Task<Vector> FindMove(Index first, Index count) {
    Vector wanted = Vector::Zero(wanted_.size());
    wanted.segment(first, count) = wanted_.segment(first, count);
    const Vector ahead = co_await Toward(wanted * (3 * kReach));
    const Vector behind = co_await Toward(wanted * (-3 * kReach));
    const Vector move = (2 * ahead + behind) / 3;
    // Where very many faces meet, only the way to the centre leaves them all.
    const std::optional<Stencil> stencil =
        problem_.set && count == wanted.size() ? problem_.set->MakeStencil() : std::nullopt;
    if (!stencil || stencil->center.size() == 0) co_return move;
    const Vector middle = stencil->center.array() + stencil->reach / static_cast<double>(count);
    co_return (move + WithinSizes(middle - point_.x)) / 2;
  }

  Vector WithinSizes(const Vector& move) const {
    return move / std::max(move.cwiseQuotient(sizes_).cwiseAbs().maxCoeff(), 1.0);
  }

  Task<Vector> Toward(Vector move) {
    const Vector target = point_.x + move;
    Sample landed;
    landed.x = target;
    if (problem_.CanProject()) {
      co_await oracles_.Ask(Project(metric_, target, landed));
    } else if (problem_.HasSet()) {
      // Many linear oracles, as for shortest paths, take only costs with the signs of a gradient.
      const Array shares = move.cwiseQuotient(sizes_);
      const Vector direction =
          point_.gradient.any() ? Vector(point_.gradient.array() * (-shares).exp()) : -move;
      Vertex vertex;
      co_await oracles_.Ask(MinimizeLinear(direction, vertex));
      co_return WithinSizes(vertex.point - point_.x);
    } else {
      co_await oracles_.Ask(EvaluatePenalty(landed));
      if (landed.penalty == kInfinity) co_await oracles_.Ask(Prox(target, 1, landed));
    }
    co_return landed.x - point_.x;
  }

  Task<Sample> Visit(const Vector& move, double share) {
    Sample end;
    end.x = point_.x + share / kReach * move;
    if (share <= kReach && end.x != point_.x) co_await oracles_.Ask(Evaluate(end));
    co_return end;
  }

  Task<double> MissAlong(Index first, Index count, Index row) {
    const Vector move = co_await FindMove(first, count);
    const Sample end = co_await Visit(move, share_);
    co_return end.InDomain() ? std::abs(Compare(point_, end, row).Miss()) : 0;
  }

  // The chord of the usual length, in a row whose misses grow as those of a wrong derivative do.
  //
  // Only the first chord touches the point, which may be on a kink. The others go on inward, or
  // outward where the miss would be lost in rounding.
  Task<std::optional<Comparison>> FindConflict(const Vector& move, std::optional<Index> given) {
    double inner_share = share_ / kStretch;
    double outer_share = share_;
    Sample outer = co_await Visit(move, outer_share);
    if (!outer.InDomain() || Compare(point_, outer, given).Suspicion() == 0) co_return std::nullopt;
    Sample inner = co_await Visit(move, inner_share);
    if (!inner.InDomain()) co_return std::nullopt;
    const Comparison usual = Compare(inner, outer, given);
    if (usual.Suspicion() == 0 || usual.by_values == 0) co_return std::nullopt;
    Comparison shortest = usual;
    Comparison longest = usual;
    for (int round = 0; round < kConfirmations; ++round) {
      const bool inward = std::abs(shortest.Miss()) > kMostGrowth * shortest.noise;
      const double share = inward ? inner_share /= kStretch : outer_share *= kStretch;
      Sample end = co_await Visit(move, share);
      if (!end.InDomain()) co_return std::nullopt;
      const Comparison next =
          inward ? Compare(end, inner, usual.row) : Compare(outer, end, usual.row);
      const double growth = inward ? shortest.Miss() / next.Miss() : next.Miss() / longest.Miss();
      // Values that do not change at all have been rounded.
      if (next.by_values == 0 || !(growth > kLeastGrowth && growth < kMostGrowth))
        co_return std::nullopt;
      (inward ? shortest : longest) = next;
      (inward ? inner : outer) = std::move(end);
    }
    co_return usual;
  }

  // In the `given` row, or else in the most suspicious one.
  Comparison Compare(const Sample& from, const Sample& to, std::optional<Index> given) const {
    const Vector move = to.x - from.x;
    const Vector reach = from.x.cwiseAbs().cwiseMax(to.x.cwiseAbs());
    const Noise& noise = oracles_.noise();
    const double rounding = Noise::kRoundings * noise.precision();
    Comparison found;
    Index row = 0;
    const auto add = [&](const Response& a, const Response& b, bool is_given, double least_noise) {
      if (a.size() == 0) return;
      const double leverage = 1 + a.leverage.dot(move.cwiseAbs());
      for (Index i = 0; i < a.size(); ++i, ++row) {
        if (given && row != *given) continue;
        const double early = a.slopes.row(i).dot(move);
        const double late = b.slopes.row(i).dot(move);
        Comparison own{row, b.values[i] - a.values[i], (early + late) / 2,
                       std::abs(late - early) / 2};
        const double terms = std::abs(a.values[i]) + a.slopes.row(i).cwiseAbs().dot(reach);
        const double scatter = Noise::kDeviations * (a.noise[i] + b.noise[i]) * leverage;
        // Differences cannot be wrong, unless they rest on a pattern that is.
        if (is_given && (scatter == 0 || problem_.GroupsDifferences()))
          own.noise = std::max({rounding * terms, scatter, least_noise});
        if (given || own.Suspicion() > found.Suspicion()) found = own;
      }
    };
    const auto objective = [](const Sample& at) {
      return Response{Vector::Constant(1, at.value), ToSparse(at.gradient.transpose()),
                      Vector::Zero(1), Vector::Zero(at.x.size())};
    };
    const bool is_given = HasGradientToCheck(problem_);
    add(objective(from), objective(to), is_given && !problem_.HasResiduals(),
        noise.InValues(from, to));
    if (!from.responses) return found;
    add(from.responses->residuals, to.responses->residuals,
        is_given || problem_.GroupsDifferences(), 0);
    add(from.responses->constraints, to.responses->constraints, true, 0);
    return found;
  }

  std::string Describe(const Comparison& chord, std::optional<Index> entry,
                       const Vector& move) const {
    const Index row = chord.row;
    const Index residuals = point_.responses ? point_.responses->residuals.size() : 0;
    std::string parties = "the gradient and the values";
    if (row > 0) {
      parties = absl::StrFormat("the Jacobian and the values of %s %d",
                                row <= residuals ? "residual" : "constraint",
                                row <= residuals ? row - 1 : row - 1 - residuals);
    }
    const double length = (share_ - share_ / kStretch) / kReach *
                          (entry && move[*entry] != 0 ? move[*entry] : Norm(move));
    return absl::StrFormat(
        "%s disagree: along %s the derivative gives the slope %.6g, but the values give %.6g%s",
        parties, entry ? absl::StrFormat("entry %d of x", *entry) : "a move of several entries",
        chord.by_slopes / length, chord.by_values / length,
        problem_.GroupsDifferences() ? "; the sparsity pattern may lack an entry in that row" : "");
  }

  Oracles& oracles_;
  const Problem& problem_;
  const Metric& metric_;
  const Sample& point_;
  double share_;
  Vector sizes_;
  Vector wanted_;  // a move of about those
};

}  // namespace

bool CanExamine(const Problem& problem) {
  const bool has_jacobian =
      std::ranges::any_of(problem.constraints, &NonlinearConstraint::has_jacobian);
  return (HasGradientToCheck(problem) || has_jacobian || problem.GroupsDifferences()) &&
         (problem.HasProx() || problem.CanMinimizeLinear());
}

Task<Outcome> ExamineDerivatives(Oracles& oracles, const Problem& problem, const Units& units,
                                 const Sample& point, double share) {
  if (!CanExamine(problem)) co_return std::nullopt;
  const Audit::Recess recess(oracles.audit());
  Examination examination(oracles, problem, units, point, share);
  co_return co_await examination.Run();
}

}  // namespace thalweg::core
