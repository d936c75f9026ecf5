#include "core/stopping/survey.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/point/chord.h"
#include "core/runtime/random.h"
#include "core/steps/probe.h"
#include "core/stopping/margins.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// Rounding leaves moves that a symmetry makes equal this close.
constexpr double kAlike = 1e-8;

// A search for a lower point lengthens its move at most so many times.
constexpr int kMostStretches = 10;

}  // namespace

// An assessment takes dimension * chords^2.
std::size_t Survey::MostChords(Index dimension) {
  constexpr Index kFewest = 3;
  constexpr Index kMost = 30;
  constexpr Index kMostEntries = 100'000;
  return static_cast<std::size_t>(
      std::clamp(std::min(kMostEntries / dimension, 2 * (dimension + 2)), kFewest, kMost));
}

double ProbeLength(const Noise& noise, double tolerance) {
  const double least = std::min(std::cbrt(noise.precision()), kSlight);
  return std::max(std::clamp(kMargin * kMargin * tolerance, least, Survey::kLongestChord / kMargin),
                  noise.shortest_chord());
}

// It is several tolerances long. Then neither noise nor a kink can pass for the curvature that
// would put the minimizer within the tolerance.
double Survey::ShortestChord(const Noise& noise) const {
  return ProbeLength(noise, tolerance_) / kMargin;
}

void Survey::NoteStep(const Sample& from, const Sample& to) {
  if (trail_.size() != to.x.size()) trail_.setZero(to.x.size());
  trail_ += (to.x - from.x).cwiseAbs2();
}

void Survey::Visit(Archive& archive) {
  archive.Field("nearby", nearby_);
  mapping_.Visit(archive);
  if (!archive.Lacks("trail")) archive.Field("trail", trail_);
}

// Points that are closer together than the shortest chord tell the same story.
void Survey::Remember(const Noise& noise, const Sample& sample, const Vector& sizes) {
  const double least = ShortestChord(noise);
  if (!nearby_.empty() && RelativeLength(sample.x - nearby_.back().x, sizes) < least) return;
  if (nearby_.size() < MostChords(sizes.size())) {
    nearby_.emplace_back();
  } else {
    std::ranges::rotate(nearby_, nearby_.begin() + 1);
  }
  nearby_.back() = sample;
  nearby_.back().responses.reset();
}

Task<Done> Survey::MeasureResidual(Oracles& oracles, Iterate& point, double curvature) {
  co_await mapping_.Measure(oracles, point, curvature);
  point.certificate = Norm(mapping_.residual()) + point.gradient_error;
  co_return Done{};
}

Task<Done> Survey::Begin(Oracles& oracles, Iterate& point, Vector sizes, double curvature,
                         double excused) {
  point_ = &point;
  sizes_ = std::move(sizes);
  probes_.clear();
  const Noise& noise = oracles.noise();
  const Vector slopes = point.gradient.cwiseProduct(sizes_);
  Vector errors = noise.InGradient(point);
  evidence_ = {.precision = noise.precision()};
  if (by_gap_) {
    const Vector toward = (point.vertex.point - point.x).cwiseQuotient(sizes_);
    evidence_.residual = slopes;
    evidence_.excused = (toward.array() != 0).select(excused * slopes.cwiseAbs(), 0);
    evidence_.gap = {point.certificate, toward};
  } else {
    co_await MeasureResidual(oracles, point, curvature);
    co_await mapping_.ClearHeld(oracles, errors);
    evidence_.residual = mapping_.residual().cwiseProduct(sizes_);
    const auto resisted = evidence_.residual.array() != slopes.array();
    evidence_.excused =
        resisted.cast<double>() * (excused * resisted.select(slopes.cwiseAbs(), 0).maxCoeff());
  }
  evidence_.hidden = errors.cwiseProduct(sizes_);
  // Slopes across a kink say nothing of curvature.
  if (!problem_.constants.nonsmooth) co_await AddChordsTo(oracles, nearby_, /*doubted=*/true);
  co_return Done{};
}

Task<bool> Survey::Explore(Oracles& oracles, Vector direction) {
  // A probe goes half of the way, so that rounding cannot carry it out of the set.
  const double length = 2 * ProbeLength(oracles.noise(), tolerance_);
  const double extent = direction.cwiseAbs().maxCoeff();
  const Vector wanted =
      (direction / extent).cwiseProduct(sizes_) * (by_gap_ ? std::min(length, extent) : length);
  if (!IsFinite(wanted)) co_return false;
  Vector move = wanted;
  if (!by_gap_) {
    move = co_await mapping_.Restrict(oracles, wanted);
    const Vector held = wanted - move;
    const Vector fresh = BeyondProbes(move);
    const double freshness = RelativeLength(fresh, sizes_);
    if (freshness < kSlight * std::min(RelativeLength(held, sizes_), length)) {
      // The set or the penalty holds x in this direction, so the gradient there does not matter.
      Chords chord{.moves = held,
                   .changes = Vector::Zero(held.size()),
                   .doubts = Vector::Zero(1),
                   .misses = Vector::Constant(1, kInfinity)};
      co_await AddChords(oracles, chord);
      co_return true;
    }
    if (!(freshness > kTrace * length)) co_return false;
    if (fresh != move || freshness > 2 * length) {
      const Vector stretched = fresh * (length / freshness);
      move = co_await mapping_.Restrict(oracles, stretched);
    }
  }
  Sample probe;
  co_await ProbeAlong(oracles, *point_, move / 2, 1 / kMargin, /*tries=*/2, probe);
  if (!probe.InDomain()) co_return false;
  probes_.push_back(std::move(probe));
  co_await AddChordsTo(oracles, std::span(probes_).last(1), /*doubted=*/false);
  co_return true;
}

// At a bound it leads inward.
Vector Survey::BeginSearch() {
  // No shift or unit of a variable changes this share.
  const auto moves = (point_->x - problem_.x0).head(trail_.size()).array();
  windings_ = (trail_.array() > 0).select(trail_.array() / moves.square(), 0);
  by_winding_.resize(trail_.size());
  std::iota(by_winding_.begin(), by_winding_.end(), 0);
  std::ranges::sort(by_winding_, {}, [&](Index i) { return std::pair(windings_[i], i); });
  Vector any = Random(0).Direction(sizes_.size());
  const std::optional<Stencil> box = FindBox(problem_.set.get());
  if (!box) return any;
  const auto x = point_->x.array();
  return (x <= box->lower.array())
      .select(any.cwiseAbs(), (x >= box->upper.array()).select(-any.cwiseAbs(), any));
}

// Those are the variables that have not moved, and the differences among any that have moved alike.
Vector Survey::Untried(Vector direction) const {
  if (trail_.size() != direction.size()) return direction;
  const Vector moves = point_->x - problem_.x0;
  // Among very many variables, some are close by chance.
  const double alike =
      std::clamp(std::pow(kMargin * static_cast<double>(moves.size()), -2), kRounding, kAlike);
  for (auto first = by_winding_.begin(); first != by_winding_.end();) {
    const auto last = std::find_if(first + 1, by_winding_.end(), [&](Index i) {
      return windings_[i] > (1 + alike) * windings_[*first];
    });
    const std::span<const Index> twins(first, last);
    const Vector shared = moves(twins).cwiseQuotient(sizes_(twins)).stableNormalized();
    if (trail_[*first] > 0) direction(twins) -= shared.dot(direction(twins)) * shared;
    first = last;
  }
  return direction;
}

Task<std::optional<Sample>> Survey::Follow(Oracles& oracles, const Descent& descent) {
  const double noise = oracles.noise().InValues(*point_, *point_);
  const double shortest =
      std::max(kLongestChord / kMargin, kMargin * std::sqrt(noise / -descent.curvature));
  std::optional<Sample> lowest;
  for (const double side : {1, -1}) {
    Vector move = side * shortest * descent.direction.cwiseProduct(sizes_);
    for (int tries = 0; tries < kMostStretches && IsFinite(move); ++tries, move *= kMargin) {
      const Vector free = co_await mapping_.Restrict(oracles, move);
      Sample trial;
      trial.x = point_->x + free;
      co_await oracles.Ask(EvaluatePenalty(trial), Evaluate(trial));
      if (!(trial.Objective() < (lowest ? *lowest : *point_).Objective() - noise)) break;
      lowest = std::move(trial);
    }
    if (lowest) break;
  }
  co_return lowest;
}

// A penalty or a face may hold x by a slope that no chord has tried.
bool Survey::IsBorneOut(const Noise& noise) const {
  const bool is_seen = mapping_.residual() == point_->gradient || problem_.HasSeparableProx();
  const auto is_even = [&](const Sample& probe) {
    return Unevenness(noise, *point_, probe) < 1 / kMargin;
  };
  const double share = ShortestChord(noise);
  return is_seen && !problem_.HasResponses() && std::ranges::all_of(probes_, is_even) &&
         FindBorneOut(evidence_.chords, sizes_.size(), share).all();
}

// The part of a move that is at right angles to the probes so far. A flat direction is then probed
// by itself, and not as the small difference of two stiff ones.
Vector Survey::BeyondProbes(Vector move) const {
  for (const Sample& probe : probes_) {
    const Vector known = (probe.x - point_->x).cwiseQuotient(sizes_);
    move -= known.dot(move.cwiseQuotient(sizes_)) / known.squaredNorm() * (probe.x - point_->x);
  }
  return move;
}

Task<Done> Survey::KeepOnlyProbes(Oracles& oracles) {
  evidence_.chords = {};
  co_await AddChordsTo(oracles, probes_, /*doubted=*/false);
  co_return Done{};
}

Task<Done> Survey::AddChordsTo(Oracles& oracles, std::span<const Sample> ends, bool doubted) {
  const double shortest = ShortestChord(oracles.noise());
  std::vector<std::pair<const Sample*, double>> kept;  // each end with its doubt
  for (const Sample& end : ends) {
    const double length = RelativeLength(end.x - point_->x, sizes_);
    if (doubted && (length < shortest || length > kLongestChord)) continue;
    double doubt = doubted ? kDoubt * length + Unevenness(oracles.noise(), *point_, end) : 0;
    // A forward difference gives the slope of a point that is half of its step away.
    if (doubted && end.is_rough != point_->is_rough)
      doubt += std::sqrt(oracles.noise().precision()) / length;
    if (doubt < 1) kept.emplace_back(&end, doubt);
  }
  const Index count = std::ssize(kept);
  Chords chords{.moves = Matrix(sizes_.size(), count),
                .changes = Matrix(sizes_.size(), count),
                .doubts = Vector(count),
                .misses = Vector(count)};
  for (Index j = 0; const auto& [end, doubt] : kept) {
    chords.moves.col(j) = end->x - point_->x;
    chords.changes.col(j) = end->gradient - point_->gradient;
    chords.misses[j] = std::abs(TrapezoidMiss(*point_, *end)) + RoundingNoise(*point_, *end);
    chords.doubts[j++] = doubt;
  }
  co_await AddChords(oracles, chords);
  co_return Done{};
}

// These come with the changes of the gradient, in the user's numbers.
Task<Done> Survey::AddChords(Oracles& oracles, Chords& chords) {
  chords.roundings.setZero(sizes_.size(), chords.count());
  if (!by_gap_) {
    const Vector reach = ShortestChord(oracles.noise()) * sizes_;
    co_await mapping_.Differentiate(oracles, reach, chords);
  }
  Chords& all = evidence_.chords;
  const Index count = all.count() + chords.count();
  const auto extend = [&](Matrix& matrix, const auto& columns) {
    matrix.conservativeResize(sizes_.size(), count);
    matrix.rightCols(chords.count()) = columns;
  };
  extend(all.moves, sizes_.cwiseInverse().asDiagonal() * chords.moves);
  extend(all.changes, sizes_.asDiagonal() * chords.changes);
  extend(all.roundings, sizes_.asDiagonal() * chords.roundings);
  all.doubts.conservativeResize(count);
  all.doubts.tail(chords.count()) = chords.doubts;
  all.misses.conservativeResize(count);
  all.misses.tail(chords.count()) = chords.misses;
  co_return Done{};
}

}  // namespace thalweg::core
