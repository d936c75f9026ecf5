#include "core/methods/quasi_newton/remote_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

// The move may be off by this share of its length, in the model's norm.
constexpr double kMoveAccuracy = 0.01;

constexpr int kMostRoundTrips = 30;

// A face is large if its derivative takes more probes than this.
constexpr Index kFewProbes = 16;

// A search tries this many steps at once.
constexpr int kBatch = 12;

// A step is still on its face if the residual is within this share of the predicted change.
constexpr double kOnFace = 0.1;

// The prox takes one step for all variables. It must be long enough to show the faces in the
// flattest direction, and short enough that its rounding spares the stiffest.
struct Balance {
  explicit Balance(CurvatureModel& model, Index dimension) {
    Random random(0);
    Vector signs(dimension);
    for (double& sign : signs) sign = random.Uniform() < 0.5 ? -1 : 1;
    Vector image;
    model.Multiply(signs, image);
    const double stiff = signs.dot(image) / static_cast<double>(dimension);
    image = signs;
    model.Solve(image);
    const double soft = signs.dot(image) / static_cast<double>(dimension);
    if (!(stiff > 0 && soft > 0 && std::isnormal(soft * stiff))) return;
    step = std::sqrt(soft / stiff);
    spread = std::sqrt(soft * stiff);
  }

  double step = 1;
  double spread = 1;  // of the sizes of the variables
};

}  // namespace

class RemoteNewton::Search {
 public:
  Search(Oracles& oracles, RemoteNewton& owner, const Sample& at, const Vector& slope,
         CurvatureModel& model, double spread)
      : oracles_(oracles),
        owner_(owner),
        map_(owner.map_),
        at_(at),
        slope_(slope),
        model_(model),
        spread_(spread) {}

  // Leaves `landing` where it ends.
  Task<std::optional<Candidate>> Run(Landing& landing) {
    Candidate here = Rate(landing);
    for (int trips = 1; !here.solved && trips < kMostRoundTrips && !owner_.declines(); ++trips) {
      const Vector change = NewtonStep(here);
      Landing ahead{.from = here.landing.from + change, .step = landing.step};
      if (!IsFinite(ahead.from) || ahead.from == here.landing.from) break;
      co_await map_.Differentiate(oracles_, ahead, spread_);
      Candidate next = Rate(std::move(ahead));
      if (!next.solved && !(next.gap < here.gap)) {
        if (owner_.declines()) break;
        const bool lower = co_await Shorten(here, change, next, trips);
        if (!lower) break;
        co_await map_.Differentiate(oracles_, next.landing, spread_);
        ++trips;
      }
      here = std::move(next);
    }
    // After a failure the next model starts afresh.
    landing = here.solved ? std::move(here.landing) : Landing();
    co_return std::move(best_);
  }

 private:
  double SquaredNorm(const Vector& residual) {
    Vector solved = residual;
    model_.Solve(solved);
    return std::abs(residual.dot(solved));
  }

  Candidate Rate(Landing landing) {
    Candidate point{std::move(landing)};
    const Vector move = point.landing.to.x - at_.x;
    Vector bend;
    model_.Multiply(move, bend);
    const double curvature = move.dot(bend);
    const double step = point.landing.step * model_.scale();
    point.residual = slope_ + bend + (point.landing.from - point.landing.to.x) / step;
    point.gap = SquaredNorm(point.residual);
    point.value = slope_.dot(move) + curvature / 2 +
                  (point.landing.to.penalty - at_.penalty) / model_.scale();
    // By convexity the gain is at least curvature - <residual, move>, free of cancellation.
    point.least_gain =
        model_.scale() * std::max(curvature - point.residual.dot(move), curvature / 2);
    point.solved = point.gap <= kMoveAccuracy * kMoveAccuracy * curvature;
    if (point.solved || point.value < (best_ ? best_->value : 0)) best_ = point;
    return point;
  }

  // The change of the input. It moves the result to the model's minimum within its face, and gives
  // the rest of the residual to the normal.
  Vector NewtonStep(const Candidate& here) {
    const double step = here.landing.step * model_.scale();
    const ProxJacobian face = here.landing.face.ForStep(1 / step);
    Vector move = -here.residual;
    face.ProjectOntoFace(move);
    model_.SolveOnFace(face, move);
    Vector bend;
    model_.Multiply(move, bend);
    return move - step * (here.residual + bend);
  }

  // The residual shrinks in proportion for as long as the step stays on its face. This finds a
  // step just past the edge that has kept some of that gain, so that the next face can be measured.
  Task<bool> Shorten(const Candidate& here, const Vector& change, Candidate& next, int& trips) {
    double on = 0;
    double off = 1;
    while (++trips < kMostRoundTrips && off > 1e-9) {
      std::vector<double> shares;
      std::vector<Landing> landings;
      for (int k = 1; k <= kBatch; ++k) {
        shares.push_back(on == 0 ? std::ldexp(off, -k) : off - (off - on) * k / (kBatch + 1));
        landings.push_back(
            {.from = here.landing.from + shares.back() * change, .step = here.landing.step});
      }
      co_await map_.Land(oracles_, landings);
      for (int k = 0; k < kBatch; ++k) {
        Candidate point = Rate(std::move(landings[k]));
        const double share = shares[k];
        const double miss = SquaredNorm(point.residual - (1 - share) * here.residual);
        if (miss <= std::pow(kOnFace * share, 2) * here.gap) {
          on = share;
          break;
        }
        off = share;
        if (!(point.gap >= next.gap)) next = std::move(point);
      }
      if (next.gap < here.gap) co_return true;
    }
    co_return false;
  }

  Oracles& oracles_;
  const RemoteNewton& owner_;
  ProxMap& map_;
  const Sample& at_;
  const Vector& slope_;
  CurvatureModel& model_;
  double spread_;
  std::optional<Candidate> best_;
};

Task<std::optional<RemoteNewton::Candidate>> RemoteNewton::Minimize(Oracles& oracles,
                                                                    const Sample& at,
                                                                    const Vector& slope,
                                                                    CurvatureModel& model) {
  if (declines()) co_return std::nullopt;
  const Balance balance(model, slope.size());
  const double step = std::min(balance.step, 10 * NaturalLength(at.x) / Norm(slope));
  const double ratio = step / model.scale() / last_.step;
  const bool known = last_.from.size() == slope.size() && units_ == metric_.units();
  if (!known || !(ratio > 0.1 && ratio < 10)) {
    const Vector from = known ? Vector(last_.to.x + ratio * (last_.from - last_.to.x))
                              : Vector(at.x - step * slope);
    last_ = {.from = from, .step = step / model.scale()};
    units_ = metric_.units();
    if (!IsFinite(from) || !std::isnormal(last_.step)) {
      last_ = {};
      co_return std::nullopt;
    }
    co_await map_.Differentiate(oracles, last_, balance.spread);
  }
  Search search(oracles, *this, at, slope, model, balance.spread);
  co_return co_await search.Run(last_);
}

bool RemoteNewton::declines() const {
  return map_.is_opaque() || (!is_needed_ && map_.probes() > kFewProbes);
}

int RemoteNewton::price() const {
  constexpr int kMostGradientSteps = 100;
  return is_needed_ || !declines() || map_.is_opaque() ? kMostGradientSteps
                                                       : static_cast<int>(map_.probes());
}

void RemoteNewton::Visit(Archive& archive) {
  if (archive.Lacks("units")) return;
  archive.Field("units", units_);
  archive.Field("map", map_);
  archive.Field("last", last_);
  if (!archive.Lacks("is_needed")) archive.Field("is_needed", is_needed_);
}

}  // namespace thalweg::core
