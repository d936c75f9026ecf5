#include "core/oracles/finite_differences.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

constexpr double kLongestShare = 0.05;  // of x, for a step

// Scatter counts as noise from this many roundings.
constexpr double kLeastNoise = 300;

// Noise may stay as it is, or be a share of the values. A second measurement tells which, once they
// have changed by the first factor, and after that one is due at the second.
constexpr double kTellingChange = 100;
constexpr double kStaleChange = 1e4;

// Uneven, so that rounded values show no pattern.
constexpr std::array kNoiseOffsets{0.31, 0.53, 0.83, 1.0};
constexpr double kWitnessOffset = 0.37;

// A variable's least size must be too large by this factor to be changed.
constexpr double kLeastCut = 100;

// A step is too short if the values respond by less than this share of what a parabola would, over
// a step that is right for its minimum. It then grows by the factor.
constexpr double kLeastResponse = 1e-2;
constexpr double kLengthening = 30;

// A start that is below this share of the others says that its variable is small.
constexpr double kSmallStart = 1e-4;

// Forward differences serve while their error is below this share of the slopes.
constexpr double kForwardError = 0.2;

constexpr int kMostRepairs = 3;

// A given step must move its variable by this many roundings.
constexpr double kLeastGivenStep = 4;

Stencil ChooseStencil(const Problem& problem) {
  std::optional<Stencil> stencil = problem.set ? problem.set->MakeStencil() : std::nullopt;
  if (!stencil && problem.set && problem.set->Bounds() != nullptr) {
    stencil = problem.set->Bounds()->MakeStencil();
  }
  if (!stencil) stencil = MakeWholeSpace(problem.x0.size())->MakeStencil();
  return stencil.value_or(Stencil());
}

// Whoever fits a model gives each parameter a start of about the right size.
Vector FirstSizes(const Problem& problem) {
  if (problem.x_scale.size() > 0) return problem.x_scale;
  const double size = std::min(NaturalLength(problem.x0), 1.0);
  const Eigen::ArrayXd starts = problem.x0.cwiseAbs();
  return (starts > 0 && starts < (problem.HasResiduals() ? size : kSmallStart * size))
      .select(starts, size);
}

// Asks again for each run that has failed, on the other side of x or closer to it. If most have,
// that is no accident, and x is outside the domain.
Task<bool> Repair(ValueSource& source, Directions& directions, std::span<Station> stations,
                  int order) {
  for (int round = 0;; ++round) {
    const auto failed = std::ranges::count(stations, false, &Station::IsKnown);
    if (failed == 0) co_return true;
    const bool hopeless =
        !stations[0].IsKnown() && (round > 0 || 2 * failed > std::ssize(stations));
    if (hopeless || round == kMostRepairs) co_return false;
    for (Index k = 1; k < std::ssize(stations); ++k) {
      Station& station = stations[k];
      if (station.IsKnown()) continue;
      const double turned = -station.offset * (order == 1 ? 1 : 0.6);
      const bool turns = round != 1 && directions.Fits(station.direction, turned);
      station.offset = directions.Exactly(station.direction, turns ? turned : 0.3 * station.offset);
    }
    co_await AskAt(source, directions, stations);
  }
}

}  // namespace

FiniteDifferences::FiniteDifferences(const Problem& problem, Noise& noise)
    : noise_(noise),
      stencil_(ChooseStencil(problem)),
      abs_step_(problem.abs_step),
      rel_step_(problem.rel_step),
      least_sizes_(FirstSizes(problem)),
      most_sizes_(Vector::Constant(problem.x0.size(), kInfinity)) {}

void FiniteDifferences::Doubt() {
  doubted_ = true;
  near_ *= 30;
}

Task<Response> FiniteDifferences::Take(ValueSource& source, const Vector& x, Vector centre,
                                       const Grouping* grouping) {
  for (bool again = false, shortened = false;; again = true) {
    Directions directions(stencil_, x, least_sizes_, most_sizes_, grouping);
    const bool forward = !again && !doubted_ && ForwardSuffices(directions, x);
    Plan plan = MakePlan(directions, forward ? 1 : 2, std::move(centre));
    co_await Ask(source, directions, plan);
    centre = plan.centre();
    if (AvoidZero(directions, plan, x)) continue;
    const bool whole = co_await Repair(source, directions, plan.stations, plan.order);
    centre = plan.centre();
    if (!whole) co_return Response{centre};
    const bool is_coarser = co_await NoticeFloat32(source, directions, plan);
    if (is_coarser) continue;

    const bool is_first = !assembled_;
    Response found = Assemble(directions, plan, x);
    // A step that is too long for its variable would pass for noise.
    const bool adjusts = directions.are_axes() && !has_given_steps();
    if (adjusts && !forward && !noisy_ && Shorten(directions, plan, x)) {
      shortened = true;
      continue;
    }
    if (adjusts && !shortened && (!forward || is_first) && Lengthen(directions, plan, found))
      continue;
    if (!std::exchange(doubted_, false) && !SuspectsNoise(directions, plan, found)) co_return found;
    const bool surprised = co_await MeasureNoise(source, directions, found);
    if (!surprised) co_return Assemble(directions, plan, x);
  }
}

Task<Done> FiniteDifferences::Ask(ValueSource& source, Directions& directions, Plan& plan) const {
  std::vector<Station>& stations = plan.stations;
  const bool witnessed = !assembled_ && stations.size() > 1 && !has_given_steps();
  if (witnessed) {
    const Index i = stations[1].direction;
    stations.push_back({i, directions.Exactly(i, kWitnessOffset * stations[1].offset)});
  }
  co_await AskAt(source, directions, stations);
  if (witnessed) {
    plan.witness = std::move(stations.back());
    stations.pop_back();
  }
  co_return Done{};
}

bool FiniteDifferences::SuspectsNoise(const Directions& directions, const Plan& plan,
                                      const Response& found) const {
  const double change = std::max(level_, measured_at_) / std::min(level_, measured_at_);
  const bool is_told = power_ == 0 || power_ == 1;
  if (is_noisy() && change > (is_told ? kStaleChange : kTellingChange)) return true;
  if (!plan.witness.IsKnown()) return false;
  const Vector centre = directions.Share(plan.witness.direction, plan.centre());
  const Parabola parabola(centre, plan.stations[1], plan.order == 2 ? &plan.stations[2] : nullptr);
  const double miss = Norm(plan.witness.values - centre - parabola.At(plan.witness.offset));
  // A value that has not changed at all may have been rounded, as by printing.
  return miss > kLeastNoise / 10 * Norm(found.noise) || (level_ > 0 && !slopes_.any());
}

Vector FiniteDifferences::NoiseAt(double level) const {
  const double change = measured_at_ > 0 ? level / measured_at_ : 1;
  return measured_ * std::pow(std::clamp(change, 1 / kStaleChange, kStaleChange), power_);
}

Vector FiniteDifferences::Steps(const Directions& directions, int order) const {
  Vector balanced = BalancedSteps(directions, order);
  if (!has_given_steps()) return balanced;
  const Vector& sizes = directions.sizes();
  Vector given = abs_step_.cwiseMax(rel_step_.cwiseProduct(sizes.head(rel_step_.size())));
  if (!directions.are_axes()) given = Vector::Constant(sizes.size(), given.minCoeff());
  const Vector least = kLeastGivenStep * noise_.precision() * sizes;
  return (given.array() >= least.array()).select(given, balanced);
}

// These balance the noise against the first derivative that the formula leaves out. The third is
// taken to be the second over the size.
Vector FiniteDifferences::BalancedSteps(const Directions& directions, int order) const {
  const Eigen::ArrayXd sizes = directions.sizes();
  const double least = order == 1 ? std::sqrt(noise_.precision()) : std::cbrt(noise_.precision());
  if (!is_noisy()) return least * sizes;
  const double noise = Norm(NoiseAt(level_));
  const Eigen::ArrayXd ratios =
      noise / (curvatures_.array() * sizes.square()).max(0.1 * slopes_.array() * sizes).max(noise);
  Eigen::ArrayXd shares = order == 1 ? (2 * ratios.sqrt()).eval() : 3 * ratios.pow(1.0 / 3);
  // Each length toward a stencil needs a whole vector in the query.
  if (!directions.are_axes()) shares.setConstant(shares.minCoeff());
  return shares.max(least).min(kLongestShare) * sizes;
}

bool FiniteDifferences::ForwardSuffices(const Directions& directions, const Vector& x) const {
  if (has_given_steps()) return false;
  if (last_x_.size() == 0) return true;
  const Vector& sizes = directions.sizes();
  if (((x - last_x_).cwiseAbs() - near_ * sizes.head(x.size())).maxCoeff() < 0) return false;
  const Eigen::ArrayXd steps = Steps(directions, 1);
  const double noise = std::max(Norm(NoiseAt(level_)), noise_.precision() * level_);
  Vector errors = (2 * noise / steps + curvatures_.array() * steps / 2) * sizes.array();
  Vector pulls = slopes_.cwiseProduct(sizes);
  for (Index i = 0; i < directions.count(); ++i) {
    if (directions.AtBound(i)) pulls[i] = errors[i] = 0;
  }
  return Norm(errors) <= kForwardError * Norm(pulls);
}

FiniteDifferences::Plan FiniteDifferences::MakePlan(const Directions& directions, int order,
                                                    Vector centre) const {
  Plan plan{.order = order};
  plan.stations.push_back({.values = std::move(centre), .is_centre = true});
  const Vector steps = Steps(directions, order);
  for (Index i = 0; i < directions.count(); ++i) {
    const double first = directions.Toward(i, steps[i]);
    const double second = directions.Exactly(i, directions.Fits(i, -first) ? -first : 2 * first);
    if (first == 0 || second == 0 || first == second) continue;
    plan.stations.push_back({i, first});
    if (order == 2) plan.stations.push_back({i, second});
  }
  return plan;
}

// A step that has left the domain has often crossed zero.
bool FiniteDifferences::AvoidZero(const Directions& directions, const Plan& plan, const Vector& x) {
  if (!directions.are_axes() || !plan.stations[0].IsKnown()) return false;
  bool changed = false;
  for (const Station& station : plan.stations) {
    const Index i = station.direction;
    const bool crossed = x[i] != 0 && station.offset / x[i] <= -1;
    if (station.IsKnown() || !crossed || std::abs(x[i]) >= least_sizes_[i]) continue;
    least_sizes_[i] = std::abs(x[i]);
    changed = true;
  }
  return changed;
}

// A round value that no step has changed fits a float too, so one longer step must bear it out.
Task<bool> FiniteDifferences::NoticeFloat32(ValueSource& source, Directions& directions,
                                            const Plan& plan) {
  if (assembled_ || noise_.precision() > kEpsilon || !plan.centre().any()) co_return false;
  const auto fits = [](const Station& at) { return std::ranges::all_of(at.values, FitsFloat); };
  if (!std::ranges::all_of(plan.stations, fits)) co_return false;
  const Index i = plan.stations.back().direction;
  std::vector<Station> farther{
      {i, directions.Toward(i, std::cbrt(kFloatEpsilon) * directions.sizes()[i])}};
  co_await AskAt(source, directions, farther);
  if (!fits(farther[0])) co_return false;
  noise_.NoteFloat32();
  co_return true;
}

Response FiniteDifferences::Assemble(const Directions& directions, const Plan& plan,
                                     const Vector& x) {
  const Vector& centre = plan.centre();
  const Index count = directions.count();
  level_ = Norm(centre);
  if (!std::exchange(assembled_, true)) first_value_ = level_;
  if (plan.order == 2 || curvatures_.size() != count) curvatures_.setZero(count);
  const double scatter = Norm(NoiseAt(level_));

  std::vector<Vector> slopes(count);
  slopes_.setZero(count);
  Vector sensitivities = Vector::Zero(count);
  Vector biases = sensitivities;
  if (plan.order == 2) share_ = 0;
  for (std::size_t k = 1; k < plan.stations.size(); k += plan.order) {
    const Station& first = plan.stations[k];
    const Index i = first.direction;
    const Parabola parabola(directions.Share(i, centre), first,
                            plan.order == 2 ? &plan.stations[k + 1] : nullptr);
    const double step = std::abs(first.offset);
    slopes[i] = parabola.slope;
    slopes_[i] = parabola.slope.stableNorm();
    sensitivities[i] = parabola.sensitivity;
    if (plan.order == 1) {
      biases[i] = curvatures_[i] * step / 2;
    } else {
      curvatures_[i] = std::max(Norm(parabola.curvature), scatter / step / step);
      if (is_noisy() || has_given_steps()) {
        biases[i] = curvatures_[i] * step * step / directions.sizes()[i] / 2;
      }
      share_ = std::max(share_, step / directions.sizes()[i]);
    }
  }
  for (const Station& station : std::span(plan.stations).subspan(1)) {
    const double change = Norm(station.values - directions.Share(station.direction, centre));
    if (change > 0) resolution_ = std::min(resolution_, change);
  }
  last_x_ = x;
  was_forward_ = plan.order == 1;

  Response found{centre, directions.ToAxes(slopes, centre.size())};
  found.noise = noise_.precision() * (centre.cwiseAbs() + found.slopes.cwiseAbs() * x.cwiseAbs());
  if (is_noisy()) found.noise = found.noise.cwiseMax(NoiseAt(level_));
  // Values that are all equal were probably rounded, as by printing. A loss that is zero was not.
  if (!slopes_.any() && level_ > 0 && resolution_ < kInfinity) {
    found.noise = found.noise.cwiseMax(resolution_);
  }
  // A slope has the errors of only those functions that its direction can move.
  const double all = Norm(found.noise);
  for (Index i = 0; i < count && all > 0; ++i) {
    sensitivities[i] *= Norm(directions.Share(i, found.noise)) / all;
    sensitivities[i] += biases[i] / all;
  }
  found.leverage = sensitivities.head(x.size());
  return found;
}

// A step to which no value responds clearly is too short, as for a tiny start or an input that the
// function rounds. A loss that is zero is just that.
bool FiniteDifferences::Lengthen(const Directions& directions, const Plan& plan,
                                 const Response& found) {
  if (level_ == 0) return false;
  const Vector& sizes = directions.sizes();
  Vector responses = Vector::Constant(sizes.size(), -1);  // in multiples of the noise
  for (const Station& station : std::span(plan.stations).subspan(1)) {
    const Vector changes =
        (station.values - directions.Share(station.direction, plan.centre())).cwiseAbs();
    const Vector noise = directions.Share(station.direction, found.noise);
    const double most = (changes.array() > 0).select(changes.cwiseQuotient(noise), 0).maxCoeff();
    responses[station.direction] = std::max(responses[station.direction], most);
  }
  const double least_response = is_noisy() ? 0 : kLeastResponse / std::cbrt(noise_.precision());
  const double longest = kLongestShare / std::cbrt(noise_.precision());
  bool changed = false;
  for (Index i = 0; i < sizes.size(); ++i) {
    const double size = std::max(sizes[i] * kLengthening, responses[i] == 0 ? 1.0 : 0);
    const bool may_grow =
        size <= longest * std::max(std::abs(last_x_[i]), 1.0) && (plan.order == 2 || size <= 1);
    if (responses[i] < 0 || responses[i] > least_response || !may_grow) continue;
    least_sizes_[i] = size;
    changed = true;
  }
  return changed;
}

// The second difference along a variable shows over what length it changes f by as much as f is.
// Where that is far less than its least size, as for a rate of 1e-5, it takes that one's place.
// Several functions do not all stand still, so their slopes give a length that can also overrule x.
bool FiniteDifferences::Shorten(const Directions& directions, const Plan& plan, const Vector& x) {
  Vector bends = Vector::Zero(x.size());
  for (const Station& station : std::span(plan.stations).subspan(1)) {
    bends[station.direction] = curvatures_[station.direction] * station.offset * station.offset;
  }
  if (const Vector earlier = std::exchange(earlier_least_, {}); earlier.size() > 0) {
    const auto was_cut =
        least_sizes_.array() < earlier.array() || most_sizes_.array() < earlier_most_.array();
    noisy_ = (was_cut && bends.array() > earlier_bends_.array() / 10).any();
    if (noisy_) least_sizes_ = earlier;
    if (noisy_) most_sizes_ = earlier_most_;
    if (noisy_) return true;
  }
  const double scale =
      std::max({first_value_, level_, curvatures_.cwiseProduct(x.cwiseAbs2()).maxCoeff()});
  const Eigen::ArrayXd sizes = (scale / curvatures_.array()).sqrt();
  const auto is_clear = (bends.array() > 30 * Norm(NoiseAt(level_))).eval();
  const auto cut = (is_clear && sizes > 0 && kLeastCut * sizes < least_sizes_.array()).eval();
  // This balances the rounding of x against the third derivative.
  const Eigen::ArrayXd widths =
      (x.array().abs() * (slopes_.array() / curvatures_.array()).square()).pow(1.0 / 3);
  const auto narrowed =
      (is_clear && widths > least_sizes_.array() && kLeastCut * widths < directions.sizes().array())
          .eval();
  const bool narrows = plan.centre().size() > 1 && narrowed.any();
  if (!cut.any() && !narrows) return false;
  earlier_least_ = least_sizes_;
  earlier_most_ = most_sizes_;
  earlier_bends_ = std::move(bends);
  least_sizes_ = cut.select(sizes, earlier_least_);
  if (narrows) most_sizes_ = narrowed.select(widths, earlier_most_);
  return true;
}

// It goes along the direction that matters most, and farther while the values hardly differ. True
// if there is far more noise than the steps were chosen for.
Task<bool> FiniteDifferences::MeasureNoise(ValueSource& source, Directions& directions,
                                           const Response& found) {
  Vector weights = slopes_.cwiseProduct(directions.sizes());
  for (Index i = 0; i < weights.size(); ++i) {
    if (directions.Toward(i, directions.sizes()[i]) == 0) weights[i] = -1;
  }
  Index i = 0;
  if (weights.maxCoeff(&i) < 0) co_return false;
  const double size = directions.sizes()[i];
  Vector scatter;
  // Until a second difference has checked the size, only a very short line is safe.
  double span = BalancedSteps(directions, 2)[i] / (curvatures_.any() ? 10 : 1000);
  double bend = 0;
  for (; scatter.size() == 0 && span <= size / 10; span *= 30) {
    std::vector<Station> line{{i, 0, directions.Share(i, found.values)}};
    const double end = directions.Toward(i, span);
    for (const double share : kNoiseOffsets)
      line.push_back({i, directions.Exactly(i, share * end)});
    co_await AskAt(source, directions, line);
    std::erase_if(line, [](const Station& station) { return !station.IsKnown(); });
    const bool distinct = std::ranges::adjacent_find(line, {}, &Station::values) == line.end();
    if (distinct && line.size() >= 4) {
      scatter = directions.Spread(i, Scatter(line), found.size());
      bend = Norm(Parabola(line[0].values, line[2], &line.back()).curvature) * end * end;
    }
    if (!found.values.any()) break;
  }
  const double expected = Norm(found.noise);
  const double rounding =
      noise_.precision() * (level_ + Norm(found.slopes.cwiseAbs() * last_x_.cwiseAbs()));
  const double change = std::log(level_ / std::exchange(measured_at_, level_));
  if (scatter.size() == 0) co_return false;
  if (is_noisy() && std::isfinite(change) && std::abs(change) > std::log(kTellingChange)) {
    power_ = std::log(Norm(scatter) / Norm(measured_)) / change > 0.5 ? 1 : 0;
  }
  // Scatter that is slight beside the bend is the rest of a smooth curve.
  const double least = std::max(kLeastNoise * rounding, is_noisy() ? 0 : bend / 100);
  measured_ = Norm(scatter) > least ? scatter : Vector();
  if (!is_noisy() || Norm(scatter) < 30 * expected) co_return false;
  // What it has seen of the functions was noise.
  slopes_.setZero();
  curvatures_ = std::max(level_, 1e4 * Norm(scatter)) / directions.sizes().array().square();
  co_return true;
}

void FiniteDifferences::Visit(Archive& archive) {
  double precision = noise_.precision();
  archive.Field("precision", precision);
  // Only an early checkpoint knows more than the noise, whose guess must stay open to correction.
  if (precision > noise_.precision()) noise_.NoteFloat32();
  archive.Field("assembled", assembled_);
  archive.Field("resolution", resolution_);
  if (archive.Lacks("least_sizes")) return;
  archive.Field("least_sizes", least_sizes_);
  archive.Field("first_value", first_value_);
  archive.Field("noisy", noisy_);
  if (archive.Lacks("level")) return;
  archive.Field("last_x", last_x_);
  archive.Field("level", level_);
  archive.Field("slopes", slopes_);
  archive.Field("curvatures", curvatures_);
  archive.Field("share", share_);
  archive.Field("measured", measured_);
  archive.Field("measured_at", measured_at_);
  archive.Field("power", power_);
  archive.Field("near", near_);
  if (!archive.Lacks("most_sizes")) archive.Field("most_sizes", most_sizes_, least_sizes_.size());
}

}  // namespace thalweg::core
