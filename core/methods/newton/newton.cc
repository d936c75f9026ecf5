// Proximal Newton steps on a working set, for a Fit with a separable penalty and set: G.-X. Yuan,
// C.-H. Ho and C.-J. Lin, "An improved GLMNET for l1-regularized logistic regression", JMLR 13
// (2012). The line search works on the predictions, so it never reads the data.

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "core/methods/newton/centering.h"
#include "core/methods/newton/rounded_loss.h"
#include "core/methods/newton/subproblem_solver.h"
#include "core/methods/options.h"
#include "core/steps/step_length.h"
#include "core/stopping/duality_gap.h"

namespace thalweg::core {

namespace {

using Quality = Solution::Quality;

constexpr int kMaxFutileSteps = 4;
constexpr int kMaxSearchSteps = 100;

Halt Unresolved() {
  return {StopReason::kStalled,
          "rounding hides the minimizer: the tolerance is too small, the columns are nearly "
          "dependent, or some coefficients grow without end; an l2 penalty cures the last two",
          Cause::kExplained};
}

class WorkingSetNewton final : public Method {
 public:
  WorkingSetNewton(const Setup& setup, const Fit& fit, Separable part)
      : fit_(fit),
        part_(std::move(part)),
        x_scale_(setup.problem.x_scale),
        gap_(DualityGap::For(fit, part_)),
        tolerance_(setup.tolerance),
        accuracy_(setup.accuracy),
        loss_(fit.loss()),
        // Without a gap it takes the Hessian to certify, and that of least squares is constant.
        solver_(!gap_ && fit.loss().kind() == Loss::Kind::kSquared) {}

  Traits traits() const override {
    return {.course = kinked() ? Course::kRipples : Course::kDescends,
            .proves_as_it_goes = gap_.has_value(),
            .measures_itself = true,
            .reserves = true,
            .default_iterations = 1000};
  }

  void Start(const Iterate& start, const Sample& /*probe*/) override {
    z_ = fit_.Predict(start.x);
    loss_.Start(fit_.loss().Typical(z_, start.value));
  }

  void Visit(Archive& archive) override {
    archive.Field("loss", loss_);
    archive.Field("solver", solver_);
    archive.Field("predictions", z_);
    archive.Field("proposal", proposal_);
    archive.Field("futile_steps", futile_steps_);
    archive.Field("damping", damping_);
    archive.Field("greatest_residual", greatest_residual_);
    archive.Field("lower_bound", lower_bound_);
  }

  double LowerBound() const override { return lower_bound_; }

  // The duality gap is tried first. Where there is none, or rounding keeps it up, a point is
  // certified by how little the next step would change it.
  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    Linearize(current);
    if (gap_) MeasureGap(current);
    if (current.Certified()) co_return std::nullopt;
    if (SeparatesClasses()) {
      co_return Halt{StopReason::kDiverged,
                     "x separates the two classes, so the loss has no minimum; add a penalty"};
    }
    Quality quality = co_await Propose(oracles, current, /*exactly=*/false);
    double change = Change(current);
    const bool futile = !kinked() && Gain(current) <= kEpsilon * scale_;
    futile_steps_ += futile ? 1 : 0;
    if ((change <= tolerance_ && !accuracy_) || futile) {
      damping_ = least_damping();
      quality = co_await Propose(oracles, current, /*exactly=*/true);
      change = Change(current);
    }
    const bool settled = change <= tolerance_ && !accuracy_;
    if (settled ? quality == Quality::kExact : !gap_) {
      current.kind = CertificateKind::kNewtonStep;
      current.certificate = change;
      current.threshold = tolerance_;
    }
    if ((settled && quality == Quality::kUnresolved) ||
        (futile_steps_ > kMaxFutileSteps && !current.Certified())) {
      co_return Unresolved();
    }
    if (kinked() && !current.Certified() && Gain(current) <= slack_ / 10) {
      // The multipliers converge at any width, and their rounding errors grow as it falls.
      loss_.Sharpen(slopes_, 1e-5 * (is_hinge() ? 1 / force_ : scale_) + 1e4 * rounding_ +
                                 std::numeric_limits<double>::min());
      Linearize(current);
      co_await Propose(oracles, current, /*exactly=*/false);
    }
    co_return std::nullopt;
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    const Vector direction = fit_.Predict(proposal_ - current.x);
    const double fraction = Search(direction, part_.Rise(current.x, proposal_));
    damping_ = std::clamp(damping_ * (fraction == 1 ? 0.1 : 3), least_damping(), 1.0);
    PointAlong(current.x, proposal_, fraction, trial_.x);
    if (fit_.has_intercept()) {
      trial_.x.tail<1>()[0] += loss_.get().BestShift(z_ + fraction * direction);
    }
    // With kinks, the multipliers can still move when x does not.
    if (!kinked() && trial_.x == current.x) co_return NoMoveLeft();
    co_await oracles.CountCall();
    trial_.value = fit_.Evaluate(trial_.x, trial_.gradient, z_);
    if (!std::isfinite(trial_.value) || !IsFinite(trial_.gradient)) co_return NoFiniteValueAhead();
    co_await oracles.Ask(EvaluatePenalty(trial_));
    current.MoveTo(trial_);
    co_return std::nullopt;
  }

 private:
  bool kinked() const { return fit_.loss().has_kinks(); }

  bool is_hinge() const { return fit_.loss().kind() == Loss::Kind::kHinge; }

  // A kink that is rounded off sharply curves so much that the rest must not curve too little.
  double least_damping() const { return kinked() ? 1e-3 : 1e-6; }

  void Linearize(const Sample& at) {
    const Loss& loss = loss_.get();
    slopes_ = z_;
    loss.Differentiate(0, slopes_);
    gradient_ = kinked() ? fit_.Pull(slopes_) : at.gradient;
    slack_ = kinked() ? fit_.loss().Slack(z_, slopes_) : 0;
    scale_ = fit_.loss().Typical(z_, at.value) + at.penalty;
    // Between separable classes only the penalty pulls, however weak it is.
    force_ = is_hinge() ? std::clamp(scale_, gap_ ? 1e-100 : 1e-2, 1.0) : 1;

    curvatures_ = loss.Curvatures(z_, damping_ * force_);
    const auto weights = loss.weights().array();
    typical_slope_ = std::sqrt((weights > 0).select(slopes_.array().square() / weights, 0).sum());
    rounding_ = 16 * kEpsilon * fit_.scales().dot(at.x.cwiseAbs());
    noise_ = 16 * kEpsilon * typical_slope_ + curvatures_.sum() * rounding_;
  }

  void MeasureGap(Iterate& current) {
    const double objective = current.Objective();
    const bool balanced = !fit_.has_intercept() || std::abs(gradient_.tail<1>()[0]) <= 4 * noise_;
    const double gap =
        gap_ && balanced ? gap_->FromMinorant(current, gradient_, slack_) : objective;
    lower_bound_ = std::max(lower_bound_, objective - gap);
    current.kind = CertificateKind::kDualityGap;
    current.certificate = gap;
    const double share = gap_ && gap_->IsQuadratic() ? std::min(tolerance_, 1.0) : 1;
    current.threshold = accuracy_.value_or(tolerance_ * share * scale_);
  }

  bool SeparatesClasses() const {
    const Loss& loss = fit_.loss();
    return loss.kind() == Loss::Kind::kLogistic && part_.IsSmooth() && part_.l2.maxCoeff() == 0 &&
           (z_.array() * loss.targets().array() > 0 || loss.weights().array() == 0).all();
  }

  Task<Quality> Propose(Oracles& oracles, const Sample& at, bool exactly) {
    const LocalModel model(fit_, gradient_,
                           exactly ? loss_.get().Curvatures(z_, damping_ * force_) : curvatures_);
    const Subproblem problem(model, part_, at.x, noise_);
    // Solving ever more accurately keeps the convergence superlinear.
    const double residual = problem.residual * model.total;
    greatest_residual_ = std::max(greatest_residual_, residual);
    const double tolerance = std::fmin(0.1, std::sqrt(residual / greatest_residual_));
    Solution solution;
    if (exactly) {
      solution = co_await solver_.SolveExactly(oracles, problem);
    } else {
      solution = co_await solver_.SolveRoughly(oracles, problem, std::max(tolerance, 1e-3));
    }
    proposal_ = at.x;
    proposal_(std::span(problem.columns)) = solution.x;
    if (fit_.has_intercept()) {
      proposal_.tail<1>()[0] += model.InterceptMove((proposal_ - at.x).head(model.slope.size()));
    }
    co_return solution.quality;
  }

  // What the linearization promises for the proposal.
  double Gain(const Sample& at) const {
    return -gradient_.dot(proposal_ - at.x) - part_.Rise(at.x, proposal_);
  }

  // The largest relative change that the proposal makes to an entry. One that adds next to nothing
  // to the predictions is measured against those that add the most, unless `x_scale` is given.
  double Change(const Sample& at) const {
    const bool given = x_scale_.size() > 0;
    const Vector sizes = fit_.scales().cwiseProduct(given ? x_scale_ : Vector(at.x.cwiseAbs()));
    const double least = (given ? 0 : 1e-3 * sizes.head(fit_.data().columns()).maxCoeff()) +
                         1e7 * noise_ / curvatures_.sum() + std::numeric_limits<double>::min();
    const Vector moves = fit_.scales().cwiseProduct((proposal_ - at.x).cwiseAbs());
    const double change = (moves.array() / (sizes.array() + least)).maxCoeff<Eigen::PropagateNaN>();
    if (!kinked() && fit_.loss().kind() != Loss::Kind::kHuber) return change;
    // A hinge loss can reach 0, and its margin is the natural unit.
    const double least_scale = kinked()
                                   ? 100 * rounding_ + (is_hinge() && !gap_ ? 0.01 * tolerance_ : 0)
                                   : 1e4 * rounding_ * rounding_;
    if (at.Objective() <= least_scale) return change;
    return std::max({change, Imbalance(at), slack_ > 0 ? slack_ / scale_ : 0});
  }

  // The largest share of the forces on an entry that they leave unbalanced. Damping can make a step
  // short without this being small.
  double Imbalance(const Sample& at) const {
    double worst = 0;
    for (Index j = 0; j < at.x.size(); ++j) {
      const double x = at.x[j];
      const double smooth = gradient_[j] + part_.l2[j] * x;
      const double up = x < part_.upper[j] ? -smooth - (x < 0 ? -1 : 1) * part_.l1[j] : 0;
      const double down = x > part_.lower[j] ? smooth - (x > 0 ? -1 : 1) * part_.l1[j] : 0;
      const double forces =
          fit_.scales()[j] * typical_slope_ + part_.l1[j] + part_.l2[j] * std::abs(x);
      const double excused = std::min(fit_.scales()[j] * noise_, 10 * tolerance_ * forces);
      if (std::max(up, down) > excused) {
        worst = std::max(worst, (std::max(up, down) - excused) / forces);
      }
    }
    return worst;
  }

  // How far to go along `direction`. The penalty is replaced by its chord, which lies above it.
  double Search(const Vector& direction, double rise) {
    struct Probe {
      double value;
      double slope;
    };
    const auto probe = [&](double t) {
      Vector slopes = z_ + t * direction;
      const double value = loss_.get().Differentiate(0, slopes);
      return Probe{value + t * rise, slopes.dot(direction) + rise};
    };
    const Probe start = probe(0);
    Probe far = probe(1);
    // Near the minimum, or beside a huge outlier, the values are too coarse to show the gain.
    const double noise = 8 * kEpsilon * start.value;
    const bool gains = -start.slope > noise ? far.value <= start.value + start.slope / 4 + noise
                                            : start.slope >= 0 || far.slope <= -start.slope / 2;
    if (far.slope <= 0 || gains) return 1;
    // By convexity, any point at which the slope is still negative is lower than the start.
    Probe near = start;
    double low = 0;
    double high = 1;
    for (int i = 0; i < kMaxSearchSteps && near.slope < std::min(start.slope / 10, 0.0); ++i) {
      const double secant = std::isfinite(far.slope) ? near.slope / (near.slope - far.slope) : 0;
      const double t = low + (high - low) * std::clamp(secant, 0.1, 0.9);
      const Probe middle = probe(t);
      (middle.slope <= 0 ? low : high) = t;
      (middle.slope <= 0 ? near : far) = middle;
    }
    return low;
  }

  const Fit& fit_;
  Separable part_;
  const Vector& x_scale_;
  std::optional<DualityGap> gap_;
  double tolerance_;
  std::optional<double> accuracy_;

  RoundedLoss loss_;
  SubproblemSolver solver_;
  Vector z_;  // the predictions at the iterate
  Vector proposal_;
  int futile_steps_ = 0;  // that promised less than the rounding of the objective
  double damping_ = 1;
  double greatest_residual_ = 0;
  double lower_bound_ = -kInfinity;

  // At the iterate.
  Vector slopes_;
  Vector curvatures_;
  Vector gradient_;
  double slack_ = 0;  // how far the minorant with that gradient lies below f
  double scale_ = 0;  // the objective, without outliers
  double force_ = 1;  // how steep the loss is where it matters, if that is less than 1
  double typical_slope_ = 0;
  double rounding_ = 0;  // in a prediction
  double noise_ = 0;     // in the gradient, for a column of scale 1

  Sample trial_;
};

}  // namespace

absl::string_view Newton::Lacks(const Problem& problem) {
  if (problem.fit() == nullptr) return "a built-in model of rows of data, with nothing added";
  if (problem.penalty && problem.penalty->traits().centered) return "a penalty without a center";
  return problem.HasBuiltInProx() && problem.HasSeparableProx()
             ? ""
             : "a built-in set and penalty that act on each entry by itself";
}

Footprint Newton::Keeps(double dimension) {
  return {.side = std::min<double>(dimension, SubproblemSolver::kLargestGram)};
}

MethodOrError Newton::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return InCenteredColumns(*setup.problem.fit(), [&](const Fit& fit) {
    return std::make_unique<WorkingSetNewton>(setup, fit,
                                              setup.problem.SeparablePart().value_or(Separable()));
  });
}

}  // namespace thalweg::core
