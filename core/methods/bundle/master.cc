#include "core/methods/bundle/master.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/linalg/simplex_qp.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// At the trial point, the largest cut may exceed their combination by this share of the drop.
constexpr double kExcess = 0.1;

constexpr int kMostNewtonSteps = 10;

// A search tries this many weights at once, and narrows in at most this often.
constexpr int kTrials = 7;
constexpr int kMostZooms = 4;

}  // namespace

class Master::Dual {
 public:
  Dual(const Metric& metric, const Cuts& cuts, const Sample& centre, const Vector& sizes,
       double step)
      : slopes_(centre.x.size(), cuts.size()),
        errors_(cuts.Errors(centre, sizes)),
        centre_(centre.x.cwiseQuotient(metric.units())),
        penalty_(centre.penalty),
        step_(step) {
    for (Index j = 0; j < cuts.size(); ++j) {
      slopes_.col(j) = cuts[j].slope.cwiseProduct(metric.units());
    }
  }

  Landing Aim(const Vector& weights) const {
    return {.from = centre_ - step_ * (slopes_ * weights), .step = step_};
  }

  // A long step aims far beyond the set, whose faces are no larger for that.
  Task<Done> Differentiate(Oracles& oracles, ProxMap& map, Landing& landing) const {
    const double spread = NaturalLength(landing.from) / NaturalLength(centre_);
    return map.Differentiate(oracles, landing, std::max(spread, 1.0));
  }

  // How high each cut is at the landing, above f at the centre. This is the dual's gradient.
  Vector Heights(const Landing& landing) const {
    return slopes_.transpose() * (landing.to.x - centre_) - errors_;
  }

  double Drop(const Vector& weights, const Landing& landing) const {
    return penalty_ - landing.to.penalty - weights.dot(Heights(landing));
  }

  double Value(const Vector& weights, const Landing& landing) const {
    const double distance = Norm(landing.to.x - centre_);
    return distance * (distance / step_) / 2 - Drop(weights, landing);
  }

  bool IsSolved(const Vector& weights, const Landing& landing) const {
    const Vector heights = Heights(landing);
    return heights.maxCoeff() - weights.dot(heights) <=
           kExcess * Drop(weights, landing) + Rounding(weights);
  }

  // The weights that would be best if the prox kept to the landing's face.
  Vector NewtonStep(Vector weights, const Landing& landing) const {
    Matrix columns = std::sqrt(step_) * slopes_;
    landing.face.MultiplyByRoot(columns);
    const Vector costs = -Heights(landing) - columns.transpose() * (columns * weights);
    // Adding a constant changes nothing, but the solver's accuracy is a share of its gradient.
    const double shift = penalty_ - landing.to.penalty;
    MinimizeOnSimplex(columns, costs.array() + shift, weights);
    return weights;
  }

  Vector SolvePlain(Vector weights) const {
    MinimizeOnSimplex(std::sqrt(step_) * slopes_, errors_, weights);
    return weights;
  }

  // Moves `far` and its landing back to just past the dual's maximum on the way from `near`, where
  // the face is a new one. False if no such point is higher than `least`.
  Task<bool> Shorten(Oracles& oracles, ProxMap& map, Vector near, double least, Vector& far,
                     Landing& landing) const {
    const Vector direction = far - near;
    for (int zoom = 0; zoom < kMostZooms; ++zoom) {
      const Vector stride = (far - near) / (kTrials + 1);
      std::vector<Landing> trials;
      for (int k = 1; k <= kTrials; ++k) trials.push_back(Aim(near + k * stride));
      co_await map.Land(oracles, trials);
      for (Landing& trial : trials) {
        if (Heights(trial).dot(direction) <= 0) {
          far = (near + stride).cwiseMax(0);
          landing = std::move(trial);
          break;
        }
        near += stride;
      }
      if (Value(far, landing) > least) co_return true;
    }
    co_return false;
  }

  Aggregate Combine(const Vector& weights, const Landing& landing, const Vector& units) const {
    const Vector normal = landing.Normal();
    const Vector move = landing.to.x - centre_;
    const double lost = penalty_ - landing.to.penalty + normal.dot(move);
    const Vector blur = (normal.array() != 0).select(kEpsilon / step_ * landing.from.cwiseAbs(), 0);
    return {.weights = weights,
            .slope = (slopes_ * weights + normal).cwiseQuotient(units),
            .error = errors_.dot(weights) + std::max(lost, 0.0),
            .normal = normal.cwiseQuotient(units),
            .blur = blur.cwiseQuotient(units),
            .drop = Drop(weights, landing),
            .rounding = Rounding(weights)};
  }

 private:
  // Slopes that cancel leave their rounding, and the step magnifies it.
  double Rounding(const Vector& weights) const {
    const double slope = Norm(slopes_.cwiseAbs() * weights);
    return 4 * kEpsilon * step_ * slope * slope;
  }

  Matrix slopes_;
  Vector errors_;
  Vector centre_;
  double penalty_;
  double step_;
};

Task<std::optional<Aggregate>> Master::Solve(Oracles& oracles, const Cuts& cuts,
                                             const Sample& centre, const Vector& sizes,
                                             double step) {
  co_await oracles.Yield();
  const Dual dual(metric_, cuts, centre, sizes, step);
  Vector weights = problem_.IsPlain() ? dual.SolvePlain(cuts.weights()) : cuts.weights();
  // After a call that did not move the centre, the last landing still holds.
  if (Landing aim = dual.Aim(weights); aim.step != landing_.step || aim.from != landing_.from) {
    if (!IsFinite(aim.from)) co_return std::nullopt;
    landing_ = std::move(aim);
    co_await dual.Differentiate(oracles, map_, landing_);
  }
  for (int i = 0; i < kMostNewtonSteps && !problem_.IsPlain(); ++i) {
    if (i > 0 && dual.IsSolved(weights, landing_)) break;
    Vector next = dual.NewtonStep(weights, landing_);
    Landing ahead = dual.Aim(next);
    if (ahead.from == landing_.from || !IsFinite(ahead.from)) break;
    co_await dual.Differentiate(oracles, map_, ahead);
    const double least = dual.Value(weights, landing_);
    if (!dual.IsSolved(next, ahead) && !(dual.Value(next, ahead) > least)) {
      const bool higher = co_await dual.Shorten(oracles, map_, weights, least, next, ahead);
      if (!higher) break;
      co_await dual.Differentiate(oracles, map_, ahead);
    }
    weights = std::move(next);
    landing_ = std::move(ahead);
  }
  co_return dual.Combine(weights, landing_, metric_.units());
}

Sample Master::Trial() const {
  Sample trial = landing_.to;
  trial.x.array() *= metric_.units().array();
  return trial;
}

void Master::Visit(Archive& archive) {
  archive.Field("map", map_);
  archive.Field("landing", landing_);
}

}  // namespace thalweg::core
