// A line search on an augmented Lagrangian, toward the solution of an elastic quadratic program: P.
// Gill, W. Murray and M. Saunders, "SNOPT: an SQP algorithm for large-scale constrained
// optimization", SIAM Review 47 (2005).

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/methods/sqp/augmented_lagrangian.h"
#include "core/methods/sqp/elastic_program.h"
#include "core/methods/sqp/lagrangian_model.h"
#include "core/methods/sqp/planner.h"
#include "core/steps/step_length.h"
#include "core/steps/trust_region.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// No trial moves a variable by more than this many times its size.
constexpr double kLongestMove = 2;

// After a refusal the step shrinks to between these shares. If it has to shrink to the last one in
// all, the model is at fault.
constexpr double kMildestCut = 0.5;
constexpr double kHarshestCut = 0.1;
constexpr double kFutileStep = 1e-4;

// Once the tangents are met, the prices are this many times the multipliers, and at least so many
// times the one at which a constraint pulls as hard as f.
constexpr double kPriceMargin = 3;
constexpr double kLeastLevel = 100;

// The merit's stiffness falls by this factor in each search, unless it is needed.
constexpr double kRelaxation = 4;

class TangentPlanner final : public Planner {
 public:
  explicit TangentPlanner(const Setup& setup)
      : problem_(setup.problem), units_(setup.units), model_(setup) {}

  void Start(const Sample& start) override {
    typical_ = TypicalSizes(problem_, units_.each(), start.x);
    model_.Start(start, typical_);
    multipliers_ = Vector::Zero(start.responses->constraints.size());
    merit_ = {multipliers_, multipliers_};
    Refresh();
  }

  void Refresh() override { fraction_ = 0; }

  Task<Proposal> Propose(Oracles& oracles, const Sample& current) override {
    co_await oracles.Yield();
    if (fraction_ == 0 && !Aim(current)) {
      model_.Forget();
      if (!Aim(current)) co_return Proposal{current.x, kNaN, kNaN};
    }
    Proposal proposal{{}, fraction_ * fall_, fraction_ * relief_, residual_};
    PointAlong(current.x, target_, fraction_, proposal.x);
    co_return proposal;
  }

  bool Weigh(const Sample& current, const Sample& trial, double promise, double noise) override {
    const Vector moved =
        multipliers_ + fraction_ * (aimed_.head(multipliers_.size()) - multipliers_);
    double delivery = -kInfinity;
    if (trial.InDomain()) {
      const double relief =
          merit_.Fine(*current.responses, multipliers_) - merit_.Fine(*trial.responses, moved);
      delivery =
          TrustRegion::Delivery(current.Objective() - trial.Objective() + relief, promise, noise);
    }
    // The merit may fall without end away from the constraints.
    if (TrustRegion::Accepts(delivery) && Stray(trial) <= std::max(2 * Stray(current), 1.0)) {
      multipliers_ = moved;
      Learn(current, trial);
      return true;
    }
    // A parabola through what is known has its minimum there.
    fraction_ *=
        delivery < 1 ? std::clamp(0.5 / (1 - delivery), kHarshestCut, kMildestCut) : kHarshestCut;
    if (fraction_ < kFutileStep * FirstFraction(current) && promise > noise &&
        !model_.bfgs().empty()) {
      model_.Forget();
      Refresh();
    }
    return false;
  }

  void Learn(const Sample& from, const Sample& to) override {
    model_.Learn(from, to, multipliers_, {target_, aimed_}, fraction_);
    Refresh();
  }

  void Inherit(const Lessons& lessons) override {
    model_.bfgs().Recall(lessons.moves, lessons.changes);
    aimed_ = lessons.multipliers;
    multipliers_ = aimed_.head(multipliers_.size());
  }

  void Bequeath(Lessons& lessons) const override {
    model_.bfgs().Recite(lessons.moves, lessons.changes);
    lessons.multipliers = aimed_;
  }

  Vector Widths(const Vector& x) const override { return x.cwiseAbs().cwiseMax(typical_); }
  const Vector& prices() const override { return merit_.prices; }
  Vector Weights(const Sample& /*at*/) const override { return multipliers_.cwiseAbs(); }

  bool Visit(Archive& archive) override {
    if (archive.Lacks("typical")) return false;
    archive.Field("typical", typical_, problem_.x0.size());
    if (!archive.status().ok()) return false;
    model_.Visit(archive, typical_);
    archive.Field("multipliers", multipliers_);
    archive.Field("prices", merit_.prices);
    archive.Field("stiffness", merit_.stiffness);
    archive.Field("rates", rates_);
    archive.Field("level", level_);
    archive.Field("firmness", firmness_);
    archive.Field("target", target_);
    archive.Field("aimed", aimed_);
    archive.Field("fall", fall_);
    archive.Field("whole_relief", relief_);
    archive.Field("residual", residual_);
    archive.Field("fraction", fraction_);
    return true;
  }

 private:
  // About how far the point is from the constraints, as a share of the sizes.
  double Stray(const Sample& at) const {
    return rates_.cwiseProduct(at.responses->Violations()).maxCoeff();
  }

  double FirstFraction(const Sample& current) const {
    return std::min(1.0, kLongestMove / RelativeLength(target_ - current.x, Widths(current.x)));
  }

  // Begins a search. False if the program cannot be solved.
  bool Aim(const Sample& current) {
    const Vector widths = Widths(current.x);
    rates_ = Rates(*current.responses, widths);
    std::optional<ElasticProgram::Solution> found = Steer(current, widths);
    if (!found) return false;
    target_ = std::move(found->x);
    aimed_ = std::move(found->multipliers);
    fraction_ = FirstFraction(current);
    relief_ = merit_.prices.dot(current.responses->Violations() - found->misses.cwiseAbs());
    Stiffen(current, widths, found->misses);
    return true;
  }

  // Raises the prices until the tangents are met, or higher ones would come little closer.
  std::optional<ElasticProgram::Solution> Steer(const Sample& current, const Vector& widths) {
    ElasticProgram program(problem_, current, widths, model_.bfgs());
    const Vector par = (Norm(current.gradient.cwiseProduct(widths)) + model_.first_pull()) * rates_;
    const double violation = rates_.dot(current.responses->Violations());
    const auto cut = [&](const ElasticProgram::Solution& own) {
      return violation - rates_.dot(own.misses.cwiseAbs());
    };
    std::optional<ElasticProgram::Solution> found = program.Minimize(level_ * par, aimed_);
    while (found && found->misses.any() && level_ < kMostPrice) {
      auto dearer = program.Minimize(kPriceRise * level_ * par, found->multipliers);
      if (!dearer ||
          (dearer->misses.any() && cut(*found) > 0 && cut(*found) >= kEnoughCut * cut(*dearer)))
        break;
      level_ *= kPriceRise;
      found = std::move(dearer);
    }
    if (found && !found->misses.any()) {
      const double needed =
          found->multipliers.head(par.size()).cwiseAbs().cwiseQuotient(par).maxCoeff();
      level_ = std::clamp(kPriceMargin * needed, kLeastLevel, kMostPrice);
    }
    merit_.prices = level_ * par;
    return found;
  }

  // Makes the merit stiff enough to fall by half of what the model's curvature takes back. It is
  // never softer than the model is along a move that would mend the violation.
  void Stiffen(const Sample& current, const Vector& widths, const Vector& misses) {
    constexpr int kMostDoublings = 60;
    const Vector move = target_ - current.x;
    const Vector bend = model_.Times(move);
    residual_ = Norm(bend);
    const double gain =
        -current.gradient.dot(move) - problem_.SeparablePenalty().Rise(current.x, target_);
    const Vector least = model_.bfgs().scale() *
                         model_.bfgs().units().cwiseProduct(widths).cwiseAbs2().mean() *
                         rates_.cwiseAbs2();
    firmness_ = std::max(firmness_ / kRelaxation, 1.0);
    const double enough = bend.dot(move) / 2;
    for (int round = 0;; ++round, firmness_ *= 2) {
      merit_.stiffness = firmness_ * least;
      fall_ =
          gain + merit_.Fall(*current.responses, multipliers_, aimed_.head(least.size()), misses);
      if (fall_ >= enough) return;
      // With no gaps left for stiffness to act on, only rounding can be lacking.
      const Vector gaps =
          current.responses->constraints.values - merit_.Targets(*current.responses, multipliers_);
      if (round == kMostDoublings ||
          gaps.cwiseAbs().cwiseProduct(rates_).maxCoeff() <= kLongRounding)
        break;
    }
    fall_ = enough;
  }

  const Problem& problem_;
  const Units& units_;

  Vector typical_;
  LagrangianModel model_;
  Vector multipliers_;
  AugmentedLagrangian merit_;
  double level_ = kLeastLevel;  // of the prices
  double firmness_ = 1;         // of the merit

  // The search.
  Vector rates_;
  Vector target_;
  Vector aimed_;     // the multipliers there
  double fall_ = 0;  // of the merit's tangent, over the whole way
  double relief_ = 0;
  double residual_ = 0;
  double fraction_ = 0;  // of the way to the next trial, or 0 if a new search is due
};

}  // namespace

std::unique_ptr<Planner> Planner::WithTangents(const Setup& setup) {
  return std::make_unique<TangentPlanner>(setup);
}

}  // namespace thalweg::core
