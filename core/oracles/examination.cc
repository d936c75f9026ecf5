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

// The trapezoid rule along one chord. Its rows are f, the residuals and then the constraints.
struct Comparison {
  Array by_values;
  Array by_slopes;
  Array bends;  // half the difference of what the two ends predict
  Array noise;  // infinite in a row whose derivative is not the client's

  double Miss(Index row) const { return by_values[row] - by_slopes[row]; }
  Array Allowed(double bends_allowed) const { return noise + bends_allowed * bends; }
};

// A row whose misses have grown as those of a wrong derivative do.
struct Conflict {
  Index row;
  Comparison chord;  // of the usual length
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
    const std::optional<Conflict> suspected = co_await FindConflict(whole, std::nullopt);
    if (!suspected) co_return std::nullopt;
    const Index row = suspected->row;
    std::optional<Index> entry = co_await FindEntry(row);
    // New points must show the same, so that no accident of noise can accuse anyone.
    Vector move = whole * std::numbers::inv_sqrt3;
    if (entry) move = co_await FindMove(*entry, 1);
    std::optional<Conflict> conflict = co_await FindConflict(move, row);
    if (!conflict && std::exchange(entry, std::nullopt)) {
      move = whole * std::numbers::inv_sqrt3;
      conflict = co_await FindConflict(move, row);
    }
    if (!conflict || IsHarmless(*conflict)) co_return std::nullopt;
    co_return Halt{StopReason::kStalled, Describe(*conflict, entry, move), Cause::kWrongGradient};
  }

 private:
  bool IsHarmless(const Conflict& conflict) const {
    const auto& [row, chord] = conflict;
    return std::abs(chord.Miss(row)) <=
           chord.Allowed(kHarmlessBend)[row] + share_ * std::abs(chord.by_slopes[row]);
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
    co_return end.InDomain() ? std::abs(Compare(point_, end).Miss(row)) : 0;
  }

  // Only the first chord touches the point, which may be on a kink. The others go on inward, or
  // outward where the miss would be lost in rounding.
  Task<std::optional<Conflict>> FindConflict(const Vector& move, std::optional<Index> given) {
    double inner_share = share_ / kStretch;
    double outer_share = share_;
    Sample outer = co_await Visit(move, outer_share);
    if (!outer.InDomain() || !Suspect(Compare(point_, outer), given)) co_return std::nullopt;
    Sample inner = co_await Visit(move, inner_share);
    if (!inner.InDomain()) co_return std::nullopt;
    const Comparison usual = Compare(inner, outer);
    const std::optional<Index> suspect = Suspect(usual, given);
    if (!suspect || usual.by_values[*suspect] == 0) co_return std::nullopt;
    const Index row = *suspect;
    Comparison shortest = usual;
    Comparison longest = usual;
    for (int round = 0; round < kConfirmations; ++round) {
      const bool inward = std::abs(shortest.Miss(row)) > kMostGrowth * shortest.noise[row];
      const double share = inward ? inner_share /= kStretch : outer_share *= kStretch;
      Sample end = co_await Visit(move, share);
      if (!end.InDomain()) co_return std::nullopt;
      const Comparison next = inward ? Compare(end, inner) : Compare(outer, end);
      const double growth =
          inward ? shortest.Miss(row) / next.Miss(row) : next.Miss(row) / longest.Miss(row);
      // Values that do not change at all have been rounded.
      if (next.by_values[row] == 0 || !(growth > kLeastGrowth && growth < kMostGrowth))
        co_return std::nullopt;
      (inward ? shortest : longest) = next;
      (inward ? inner : outer) = std::move(end);
    }
    co_return Conflict{row, usual};
  }

  // The row that misses by the most beside what it may, if any does. It can be `given`.
  static std::optional<Index> Suspect(const Comparison& chord, std::optional<Index> given) {
    const Array misses = (chord.by_values - chord.by_slopes).abs();
    const Array allowed = chord.Allowed(kSuspiciousBend);
    const Array shares =
        (misses > allowed)
            .select(misses / (allowed + chord.by_values.abs() + chord.by_slopes.abs()), 0);
    Index row = given.value_or(0);
    if (!given) shares.maxCoeff(&row);
    return shares[row] > 0 ? std::optional(row) : std::nullopt;
  }

  Comparison Compare(const Sample& from, const Sample& to) const {
    const Vector move = to.x - from.x;
    const Noise& noise = oracles_.noise();
    const double rounding = Noise::kRoundings * noise.precision();
    Comparison all;
    const auto add = [&](const Response& a, const Response& b, bool is_given, double least_noise) {
      if (a.size() == 0) return;
      const Array early = a.slopes * move;
      const Array late = b.slopes * move;
      const Vector terms =
          a.values.cwiseAbs() + a.slopes.cwiseAbs() * from.x.cwiseAbs().cwiseMax(to.x.cwiseAbs());
      // Differences cannot be wrong, unless they rest on a pattern that is.
      const Array scatter =
          Noise::kDeviations * (a.noise + b.noise) * (1 + a.leverage.dot(move.cwiseAbs()));
      const auto is_checked =
          scatter == 0 || Eigen::ArrayX<bool>::Constant(a.size(), problem_.GroupsDifferences());
      const auto extend = [&](Array& rows, const Array& more) {
        rows.conservativeResize(rows.size() + more.size());
        rows.tail(more.size()) = more;
      };
      extend(all.by_values, b.values - a.values);
      extend(all.by_slopes, (early + late) / 2);
      extend(all.bends, (late - early).abs() / 2);
      extend(all.noise,
             is_checked.select(
                 (rounding * terms.array()).max(scatter).max(is_given ? least_noise : kInfinity),
                 kInfinity));
    };
    const auto objective = [](const Sample& at) {
      return Response{Vector::Constant(1, at.value), ToSparse(at.gradient.transpose()),
                      Vector::Zero(1), Vector::Zero(at.x.size())};
    };
    const bool is_given = HasGradientToCheck(problem_);
    add(objective(from), objective(to), is_given && !problem_.HasResiduals(),
        noise.InValues(from, to));
    if (!from.responses) return all;
    add(from.responses->residuals, to.responses->residuals,
        is_given || problem_.GroupsDifferences(), 0);
    add(from.responses->constraints, to.responses->constraints, true, 0);
    return all;
  }

  std::string Describe(const Conflict& conflict, std::optional<Index> entry,
                       const Vector& move) const {
    const auto& [row, chord] = conflict;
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
        chord.by_slopes[row] / length, chord.by_values[row] / length,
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
