// A trust region, with R. Fletcher's l1 merit function. Its prices are steered after R. Byrd, J.
// Nocedal and R. Waltz, Optimization Methods and Software 23 (2008). Unlike in those, the
// constraints are modelled to second order.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/methods/sqp/planner.h"
#include "core/methods/sqp/subproblem.h"
#include "core/steps/trust_region.h"
#include "core/stopping/survey.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// A trial that misses its promise by more than this factor is too far off to learn from.
constexpr double kWildShare = 100;

// A price is at least this share of the one at which its constraint pulls as hard as f.
constexpr double kLeastPrice = 0.01;

class QuadricPlanner final : public Planner {
 public:
  explicit QuadricPlanner(const Setup& setup) : problem_(setup.problem), units_(setup.units) {}

  void Start(const Sample& start) override {
    region_.Start(TypicalSizes(problem_, units_.each(), start.x), 1);
    prices_ = multipliers_ = Vector::Zero(start.responses->constraints.size());
  }

  void Refresh() override { region_.Widen(0.1); }

  Task<Proposal> Propose(Oracles& oracles, const Sample& current) override {
    const Vector widths = region_.Widths(current.x);
    const Index n = widths.size();
    Quadrics models(current, widths, secants_, Prior(current, widths));
    if (problem_.HasHessian()) {
      Vector entries;
      co_await oracles.Ask(EvaluateHessian(current.x, entries));
      models.SetObjectiveHessian(widths.asDiagonal() * entries.reshaped(n, n) *
                                 widths.asDiagonal());
    }
    const auto& [residuals, constraints, lower, upper] = *current.responses;
    Inequalities faces = Inequalities::Of(problem_.set.get(), n);
    faces.offsets -= faces.normals.transpose() * current.x;
    const CurvedProgram program(
        models, {.lower = lower - constraints.values, .upper = upper - constraints.values},
        faces.Rescaled(widths), region_.radius());

    const Vector rates = Rates(*current.responses, widths);
    const double pull = Norm(current.gradient.cwiseProduct(widths));
    const Vector par = (pull > 0 ? pull : 1) * rates;
    co_await oracles.Yield();
    const Vector z = Steer(program, rates, par);

    const Vector target = current.x + z.cwiseProduct(widths);
    Sample landed;
    co_await oracles.Ask(Prox(units_.metric(), target, 0, landed));
    const double promise = program.Merit(prices_, 0 * z) - program.Merit(prices_, z);
    co_return Proposal{z.any() ? landed.x : current.x, promise, promise};
  }

  bool Weigh(const Sample& current, const Sample& trial, double promise, double noise) override {
    const double gain =
        trial.InDomain() ? current.value - trial.value + (Fine(current) - Fine(trial)) : -kInfinity;
    const double delivery = TrustRegion::Delivery(gain, promise, noise);
    region_.Resize(RelativeLength(trial.x - current.x, Widths(current.x)), delivery);
    if (TrustRegion::Accepts(delivery)) {
      Learn(current, trial);
    } else if (delivery > -kWildShare) {
      Learn(trial, current);
    }
    return TrustRegion::Accepts(delivery);
  }

  void Learn(const Sample& from, const Sample& to) override {
    const Index entries = (prices_.size() + 1) * from.x.size();
    const Index most = std::clamp<Index>(
        std::min<Index>(2 * from.x.size() + 4, kUsualJacobianEntries / entries), 1, 100);
    if (std::ssize(secants_) >= most) secants_.erase(secants_.begin());
    secants_.push_back(Secant::Between(from, to));
  }

  void Inherit(const Lessons& lessons) override {
    const Index m = multipliers_.size();
    const Index n = lessons.moves.rows();
    multipliers_ = lessons.multipliers.head(m);
    for (Index k = 0; k < lessons.parts.cols() && lessons.parts.rows() == (m + 1) * n; ++k)
      secants_.push_back({lessons.moves.col(k), lessons.parts.col(k).reshaped(m + 1, n)});
  }

  void Bequeath(Lessons& lessons) const override {
    const Index n = problem_.x0.size();
    lessons.multipliers = multipliers_;
    lessons.moves = lessons.changes = Matrix(n, secants_.size());
    lessons.parts.resize((multipliers_.size() + 1) * n, std::ssize(secants_));
    for (Index k = 0; k < lessons.moves.cols(); ++k) {
      lessons.moves.col(k) = secants_[k].move;
      lessons.changes.col(k) = OfLagrangian(secants_[k]);
      lessons.parts.col(k) = secants_[k].changes.reshaped();
    }
  }

  Vector Widths(const Vector& x) const override { return region_.Widths(x); }
  const Vector& prices() const override { return prices_; }

  Vector Weights(const Sample& at) const override {
    return (multipliers_.array() != 0 || at.responses->Violations().array() > 0).select(prices_, 0);
  }

  bool Visit(Archive& archive) override {
    archive.Field("region", region_);
    archive.Field("secants", secants_);
    archive.Field("prices", prices_);
    archive.Field("multipliers", multipliers_);
    return true;
  }

 private:
  Vector OfLagrangian(const Secant& secant) const {
    return secant.changes.row(0).transpose() +
           secant.changes.bottomRows(prices_.size()).transpose() * multipliers_;
  }

  // The curvature of the Lagrangian along the latest secant.
  double Prior(const Sample& at, const Vector& widths) const {
    if (secants_.empty()) return Norm(at.gradient.cwiseProduct(widths)) / region_.radius();
    const Vector& move = secants_.back().move;
    const double squared = move.cwiseQuotient(widths).squaredNorm();
    return std::abs(OfLagrangian(secants_.back()).dot(move)) / squared;
  }

  // Raises the prices until the move meets the models' constraints, or comes nearly as close as
  // higher ones would. Where it meets them, the prices then fall toward the multipliers.
  Vector Steer(const CurvedProgram& program, const Vector& rates, const Vector& par) {
    const Vector none = Vector::Zero(problem_.x0.size());
    const auto miss = [&](const Vector& z) { return rates.dot(program.Violations(z)); };
    const auto meets = [&](const Vector& z) { return miss(z) <= 1e-6 * (Norm(z) + miss(none)); };
    prices_ = prices_.cwiseMax(par);
    CurvedProgram::Solution found = program.Minimize(prices_, {none, multipliers_});
    for (int round = 0; !meets(found.z) && round < 10; ++round) {
      // All rise to one level, so that no constraint is given up for a dearer one.
      const double level = prices_.cwiseQuotient(par).maxCoeff();
      const Vector higher = std::clamp(kMostPrice, level, kPriceRise * level) * par;
      if (round > 0 && level > kMostPrice / 2) break;
      CurvedProgram::Solution dearer = program.Minimize(higher, {none, found.multipliers});
      const double cut = miss(none) - miss(found.z);
      if (!meets(dearer.z) && cut > 0 && cut >= kEnoughCut * (miss(none) - miss(dearer.z))) break;
      prices_ = higher;
      found = std::move(dearer);
    }
    multipliers_ = found.multipliers;
    if (!meets(found.z)) return found.z;

    const auto promise = [&](const Vector& prices) {
      return program.Merit(prices, none) - program.Merit(prices, found.z);
    };
    const Vector needed = (2 * multipliers_.cwiseAbs()).cwiseMax(kLeastPrice * par);
    const Vector lower = needed.cwiseMax(needed.cwiseSqrt().cwiseProduct(prices_.cwiseSqrt()));
    if (promise(lower) > 0.1 * lower.dot(program.Violations(none))) prices_ = lower;
    return found.z;
  }

  const Problem& problem_;
  const Units& units_;

  TrustRegion region_;
  std::vector<Secant> secants_;  // oldest first
  Vector prices_;
  Vector multipliers_;  // of the latest proposal
};

}  // namespace

std::unique_ptr<Planner> Planner::WithQuadrics(const Setup& setup) {
  return std::make_unique<QuadricPlanner>(setup);
}

}  // namespace thalweg::core
