// The Gauss-Newton method in a trust region, which is that of Levenberg and Marquardt.

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/methods/options.h"
#include "core/methods/quasi_newton/model_minimizer.h"
#include "core/steps/step_length.h"
#include "core/steps/trust_region.h"
#include "core/subproblems/least_squares.h"
#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// The dense factorization serves up to so many variables, and up to its own limit unless the
// sparse one takes less than the given share of its work.
constexpr Index kSmallFit = 100;
constexpr double kSparseWork = 0.1;

// The last move says how this one bends if their angle has this cosine. The bend may be this share
// of the move.
constexpr double kAlike = 0.7;
constexpr double kLargestBend = 0.5;

// A robust term is first modelled by the parabola that lies above it, which is safe. Once a step
// gains less than this share of f, and more than it promised, the model's excess of curvature falls
// by that factor. It rises again after a poor step.
constexpr double kSettling = 1e-2;
constexpr double kCautionFall = 4;

// After this many refusals in a row, finite differences are suspect.
constexpr int kRefusalsBeforeDoubt = 4;

// Each trial asks for the residuals alone, and only one that is accepted for the Jacobian.
class LevenbergMarquardt final : public Method {
 public:
  explicit LevenbergMarquardt(const Setup& setup)
      : problem_(setup.problem), units_(setup.units), minimizer_(problem_, units_.metric()) {}

  Traits traits() const override {
    return {
        .course = Course::kDescends, .adapts = true, .glances = true, .default_iterations = 10'000};
  }

  // A start says how large its parameter is, though that may yet pass through zero.
  void Start(const Iterate& start, const Sample& /*probe*/) override {
    const Vector typical = TypicalSizes(problem_, units_.each(), start.x);
    const bool declared = problem_.x_scale.size() > 0;
    region_.Start(declared
                      ? typical
                      : (start.x.array() != 0).select(0.1 * start.x.cwiseAbs(), typical).eval(),
                  start.x.size() > kSmallFit ? std::sqrt(static_cast<double>(start.x.size())) : 1);
    if (!start.x.any()) region_.Widen(100);
  }

  void Restart(const Iterate& /*current*/, const Sample& /*probe*/) override { region_.Widen(1); }
  void Rescale(const Iterate& /*current*/, const Sample& /*earlier*/) override {}
  void Refresh() override { region_.Widen(1); }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const Vector widths = region_.Widths(current.x);
    Sample trial;
    bool left_domain = false;
    for (int refusals = 0;; ++refusals) {
      if (refusals == kRefusalsBeforeDoubt && problem_.TakesDifferences() && !left_domain &&
          !doubted_) {
        doubted_ = true;
        const bool changed = co_await oracles.Sharpen(current);
        if (changed) Refresh();
      }
      const double promise = co_await Propose(oracles, current, widths, trial);
      const Vector move = (trial.x - current.x).cwiseQuotient(widths);
      const double noise = oracles.noise().InValues(current, current);
      if (!move.any() || !IsFinite(move) || !(promise > -noise)) {
        co_return left_domain ? NoFiniteValueAhead() : NoMoveLeft();
      }

      co_await oracles.Ask(Glance(trial));
      double delivery =
          TrustRegion::Delivery(current.Objective() - trial.Objective(), promise, noise);
      if (TrustRegion::Accepts(delivery)) {
        co_await oracles.Ask(Complete(trial));
      } else if (trial.InDomain()) {
        NoteBend(current, trial);
      }
      left_domain = !trial.InDomain();
      if (left_domain) delivery = -kInfinity;
      region_.Resize(Norm(move), delivery);
      if (delivery >= 1 && promise < kSettling * current.value)
        caution_ = std::max(caution_ / kCautionFall, kSettling * kSettling);
      if (delivery < 1 / kCautionFall) caution_ = std::min(caution_ * kCautionFall, 1.0);
      if (TrustRegion::Accepts(delivery)) break;
      if (promise <= noise && !left_domain) {
        co_return Halt{StopReason::kStalled, "no step, however short, lowers the objective",
                       Cause::kConflict};
      }
    }
    NoteBend(trial, current);
    current.MoveTo(trial);
    co_return std::nullopt;
  }

  void Visit(Archive& archive) override {
    archive.Field("region", region_);
    archive.Field("last_move", last_move_);
    archive.Field("bend", bend_);
    archive.Field("doubted", doubted_);
    if (!archive.Lacks("caution")) archive.Field("caution", caution_);
    minimizer_.Visit(archive);
  }

 private:
  // Linear constraints take only a dense model along.
  bool IsDense(const SparseRows& slopes) const {
    if (slopes.cols() <= kSmallFit || problem_.program() != nullptr) return true;
    double work = 0;
    for (Index i = 0; i < slopes.rows(); ++i) work += std::pow(slopes.row(i).nonZeros(), 2);
    return slopes.cols() <= GaussNewton::kLargestDense &&
           work > kSparseWork * static_cast<double>(slopes.size() * slopes.cols());
  }

  void NoteBend(const Sample& from, const Sample& to) {
    const Response& roots = from.responses->residuals;
    const ResidualLoss::Terms own = problem_.residual_loss.Undo(roots.values);
    last_move_ = to.x - from.x;
    bend_ = problem_.residual_loss.Undo(to.responses->residuals.values).plain - own.plain -
            own.factors.cwiseProduct(roots.slopes * last_move_);
  }

  // Sets x and the penalty of the trial, and returns what it promises.
  //
  // In a valley that curves, one move is much like the last, and the residuals bend away from their
  // tangents as they did then. Allowing for that is geodesic acceleration (M. Transtrum and J.
  // Sethna, 2012), here without a call of its own.
  Task<double> Propose(Oracles& oracles, const Sample& current, const Vector& widths,
                       Sample& trial) {
    const Response& roots = current.responses->residuals;
    const auto [residuals, factors, pulls, bends] = problem_.residual_loss.Undo(roots.values);
    const Vector weights = bends.cwiseMax(caution_ * pulls).cwiseSqrt();
    const Vector shares = pulls.cwiseQuotient(weights);
    SparseRows slopes = roots.slopes;
    for (Index i = 0; i < slopes.rows(); ++i) {
      for (SparseRows::InnerIterator entry(slopes, i); entry; ++entry)
        entry.valueRef() = weights[i] * (factors[i] * entry.value()) * widths[entry.col()];
    }
    const Vector values = shares.cwiseProduct(residuals);
    const auto owned = IsDense(slopes) ? DampedLeastSquares::ByRotations(slopes, values)
                                       : DampedLeastSquares::ByNormalEquations(slopes, values);
    DampedLeastSquares& model = *owned;
    const double damping = co_await FillRadius(oracles, current, model, widths, trial.x);
    co_await oracles.Ask(EvaluatePenalty(trial));
    const Vector move = (trial.x - current.x).cwiseQuotient(widths);
    const double promise = model.Gain(move) + (current.penalty - trial.penalty);
    if (last_move_.size() == 0) co_return promise;

    const Vector last = last_move_.cwiseQuotient(widths);
    const double along = move.dot(last) / last.squaredNorm();
    if (!(std::abs(along) * Norm(last) > kAlike * Norm(move))) co_return promise;
    const Vector bent = residuals + along * along * bend_;
    Sample origin = current;
    origin.gradient = roots.slopes.transpose() * factors.cwiseProduct(pulls).cwiseProduct(bent);
    model.Aim(shares.cwiseProduct(bent));
    const Vector curved = co_await Minimize(oracles, origin, model, widths, damping);
    if (Norm((curved - trial.x).cwiseQuotient(widths)) <= kLargestBend * Norm(move)) {
      trial.x = curved;
      co_await oracles.Ask(EvaluatePenalty(trial));
    }
    co_return promise;
  }

  // Returns the damping at which the move to `x` is about as long as the radius. With a set or a
  // penalty that takes bisection.
  Task<double> FillRadius(Oracles& oracles, const Sample& current, DampedLeastSquares& model,
                          const Vector& widths, Vector& x) {
    const double radius = region_.radius();
    const DampedLeastSquares::Solution plain = model.Within(radius);
    x = current.x + plain.z.cwiseProduct(widths);
    if (problem_.IsPlain()) co_return plain.damping;

    double low = std::max(std::pow(1e-9 * model.Size(), 2), 1e-150);
    double high = kInfinity;
    double damping = low;
    x = current.x;
    for (int round = 0; round < 40 && high > 2 * low; ++round) {
      const Vector found = co_await Minimize(oracles, current, model, widths, damping);
      const double length = Norm((found - current.x).cwiseQuotient(widths));
      const bool fits = length <= 1.1 * radius;
      (fits ? high : low) = damping;
      if (fits) x = found;
      if (fits && length >= 0.7 * radius) break;
      damping =
          high < kInfinity ? std::sqrt(low) * std::sqrt(high) : std::max(30 * low, plain.damping);
    }
    co_return high < kInfinity ? high : damping;
  }

  Task<Vector> Minimize(Oracles& oracles, const Sample& origin, DampedLeastSquares& model,
                        const Vector& widths, double damping) {
    if (problem_.IsPlain()) co_return origin.x + model.Solve(damping).cwiseProduct(widths);
    const auto curvature = model.Curvature(damping, units_.metric().units().cwiseQuotient(widths));
    Vector found;
    co_await minimizer_.Minimize(oracles, origin, *curvature, found);
    co_return found;
  }

  const Problem& problem_;
  const Units& units_;
  ModelMinimizer minimizer_;
  TrustRegion region_;
  Vector last_move_;
  Vector bend_;  // of the residuals away from their tangents, over that move
  bool doubted_ = false;
  double caution_ = 1;  // the least share of that parabola's curvature which a robust term keeps
};

}  // namespace

absl::string_view GaussNewton::Lacks(const Problem& problem) {
  return FirstLack({problem.HasResiduals() ? "" : "residuals", LacksSmoothGradient(problem),
                    LacksProx(problem),
                    problem.program() != nullptr && problem.x0.size() > GaussNewton::kLargestDense
                        ? "at most 1,000 variables beside linear constraints"
                        : ""});
}

MethodOrError GaussNewton::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return std::make_unique<LevenbergMarquardt>(setup);
}

}  // namespace thalweg::core
