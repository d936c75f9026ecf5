#include "core/methods/quasi_newton/model_minimizer.h"

#include <algorithm>
#include <utility>

#include "core/subproblems/program.h"

namespace thalweg::core {

namespace {

// The model is minimized until its residual has fallen by this factor.
constexpr double kModelAccuracy = 1e-3;
constexpr int kMaxNewtonSteps = 15;
constexpr int kMaxGradientSteps = 500;

// Where each gradient step asks the client, the move may be off by this share, in the model's norm.
constexpr double kRemoteAccuracy = 0.1;

}  // namespace

struct ModelMinimizer::Subproblem {
  Oracles& oracles;
  const Sample& at;
  CurvatureModel& model;
  Vector& best;           // the lowest point found
  double stiffness = 0;   // the inverse of a safe gradient step
  double tolerance = 0;   // on the residual
  double accuracy = 0;    // or in its place, on the move
  double best_value = 0;  // of the model, over its scale
  double least_gain = 0;  // of `best`
};

ModelMinimizer::ModelMinimizer(const Problem& problem, const Metric& metric)
    : problem_(problem), metric_(metric), remote_(problem, metric) {
  if (problem.IsPlain()) return;
  if (std::optional<Separable> part = problem.SeparablePart()) separable_.emplace(*std::move(part));
}

Task<double> ModelMinimizer::Minimize(Oracles& oracles, const Sample& current,
                                      CurvatureModel& model, Vector& proposal) {
  if (Program* program = problem_.program())
    co_return SolveProgram(*program, current, model, proposal);
  if (auto* bfgs = dynamic_cast<BfgsModel*>(&model); bfgs != nullptr && separable_) {
    if (const auto gain = separable_->Minimize(*bfgs, current, proposal)) co_return *gain;
  }
  const Vector& units = metric_.units();
  slope_ = current.gradient.cwiseProduct(units) / model.scale();
  if (problem_.IsPlain()) {
    model.Solve(slope_);
    slope_.array() *= units.array();
    proposal = current.x - slope_;
    co_return current.gradient.dot(slope_);
  }
  proposal = origin_.x = current.x.cwiseQuotient(units);
  origin_.penalty = current.penalty;
  Subproblem sub{oracles, origin_, model, proposal};
  point_.move.setZero(current.x.size());
  point_.bend.setZero(current.x.size());
  if (problem_.HasBuiltInProx()) {
    co_await SolveBuiltIn(sub);
  } else {
    co_await SolveRemote(sub);
  }
  proposal.array() *= units.array();
  co_return sub.least_gain;
}

void ModelMinimizer::Visit(Archive& archive) {
  if (!problem_.HasBuiltInProx()) archive.Field("remote", remote_);
  if (!archive.Lacks("prices") && problem_.program() != nullptr) archive.Field("prices", prices_);
}

double ModelMinimizer::SolveProgram(Program& program, const Sample& current, CurvatureModel& model,
                                    Vector& proposal) {
  const Vector& units = metric_.units();
  const auto [roots, base, basis, middle] = model.Split();
  const Vector curvature = model.scale() * roots.cwiseQuotient(units).cwiseAbs2();
  const QuadraticModel quadratic{current.x, current.gradient, curvature, base, basis, middle};
  Equilibrium found{{}, prices_};
  if (!program.Minimize(problem_.ProgramTerms(1), quadratic, found, normal_)) return 0;
  proposal = std::move(found.x);
  prices_ = std::move(found.prices);
  point_.move = (proposal - current.x).cwiseQuotient(units);
  model.Multiply(point_.move, point_.bend);
  return model.scale() * point_.move.dot(point_.bend);
}

Task<Done> ModelMinimizer::SolveBuiltIn(Subproblem& sub) {
  if (AskTheSet(sub)) co_return Done{};
  sub.stiffness = sub.model.Stiffness();
  const bool finite = co_await Forward(sub, point_, 1);
  if (!finite) co_return Done{};
  sub.tolerance = kModelAccuracy * Norm(landed_.x - origin_.x);
  const bool solved = co_await RunNewton(sub);
  if (!solved) co_await RunAcceleratedGradient(sub, kMaxGradientSteps);
  co_return Done{};
}

Task<Done> ModelMinimizer::SolveRemote(Subproblem& sub) {
  normal_.resize(0);
  const auto found = co_await remote_.Minimize(sub.oracles, sub.at, slope_, sub.model);
  if (found) {
    sub.best = found->landing.to.x;
    sub.best_value = found->value;
    sub.least_gain = found->least_gain;
  }
  if (found && found->solved) {
    normal_ = found->landing.Normal().cwiseQuotient(metric_.units());
  } else {
    sub.stiffness = sub.model.Stiffness();
    sub.accuracy = kRemoteAccuracy;
    const bool solved = co_await RunAcceleratedGradient(sub, remote_.price());
    if (!solved && remote_.declines()) remote_.Insist();
  }
  co_return Done{};
}

// A proximal gradient step on the model, into `moved_` and `landed_`. False on overflow.
Task<bool> ModelMinimizer::Forward(Subproblem& sub, const Point& from, double step) {
  moved_ = sub.at.x + (from.move - step * (slope_ + from.bend));
  if (!IsFinite(moved_)) co_return false;
  const bool plain = metric_.is_euclidean();
  if (!plain) unscaled_ = moved_.cwiseProduct(metric_.units());
  co_await sub.oracles.Ask(
      Prox(metric_, plain ? moved_ : unscaled_, step / sub.model.scale(), landed_));
  if (!plain) landed_.x.array() /= metric_.units().array();
  co_return true;
}

// Takes a short step from `from` to the feasible point `candidate_`, and keeps that if it is the
// lowest so far. True if nothing more is to be gained.
Task<bool> ModelMinimizer::Polish(Subproblem& sub, const Point& from) {
  const bool finite = co_await Forward(sub, from, 1 / sub.stiffness);
  if (!finite) co_return true;
  Vector& move = candidate_.move;
  move = landed_.x - sub.at.x;
  sub.model.Multiply(move, candidate_.bend);
  residual_ = slope_ + candidate_.bend + (moved_ - landed_.x) * sub.stiffness;

  const double curvature = move.dot(candidate_.bend);
  const double rounding = 4 * kEpsilon * (sub.stiffness * Norm(landed_.x) + Norm(slope_));
  const double residual = Norm(residual_);
  // By convexity the gain is at least curvature - <residual, move>, free of cancellation.
  bool is_near = residual <= sub.tolerance;
  if (sub.accuracy > 0) {
    sub.model.Solve(along_ = residual_);
    is_near = residual_.dot(along_) <= sub.accuracy * sub.accuracy * curvature;
  }
  const bool solved = residual <= rounding || (is_near && residual_.dot(move) <= curvature / 4);
  const double value =
      slope_.dot(move) + curvature / 2 + (landed_.penalty - sub.at.penalty) / sub.model.scale();
  if (solved || value < sub.best_value) {
    sub.best = landed_.x;
    sub.best_value = value;
    sub.least_gain = sub.model.scale() * std::max(curvature - residual_.dot(move), curvature / 2);
  }
  co_return solved;
}

bool ModelMinimizer::AskTheSet(Subproblem& sub) {
  const Set* set = metric_.is_euclidean() ? problem_.set.get() : metric_.set();
  if (problem_.HasPenalty()) return false;
  const std::optional<double> curvature = set->MinimizeModel(sub.model, sub.at.x, slope_, moved_);
  if (!curvature || !set->ProjectNear(moved_, moved_, landed_.x)) return false;
  sub.best = landed_.x;
  sub.least_gain = sub.model.scale() * *curvature;
  return true;
}

// Begins where Forward(point_, 1) has landed.
Task<bool> ModelMinimizer::RunNewton(Subproblem& sub) {
  const double step = 1 / sub.model.scale();
  for (int i = 0; i < kMaxNewtonSteps; ++i) {
    if (!DifferentiateBuiltIn(problem_, metric_, moved_, step, landed_.x, face_)) break;

    // Go straight onto the face, then to the model's minimum within it.
    residual_ = landed_.x - sub.at.x - point_.move;
    along_ = residual_;
    face_.ProjectOntoFace(along_);
    residual_ -= along_;
    sub.model.Multiply(residual_, point_.bend);
    along_ = along_.cwiseQuotient(face_.scale) - point_.bend;
    face_.ProjectOntoFace(along_);
    sub.model.SolveOnFace(face_, along_);
    point_.move += residual_ + along_;
    sub.model.Multiply(point_.move, point_.bend);

    if (!IsFinite(point_.bend)) break;
    const bool solved = co_await Polish(sub, point_);
    if (solved) co_return sub.least_gain > 0;
    const bool finite = co_await Forward(sub, point_, 1);
    if (!finite) break;
  }
  co_return false;
}

Task<bool> ModelMinimizer::RunAcceleratedGradient(Subproblem& sub, int steps) {
  point_.move = sub.best - sub.at.x;
  sub.model.Multiply(point_.move, point_.bend);
  ahead_ = point_;
  double run = 0;  // steps since the momentum was reset
  for (int i = 0; i < steps; ++i) {
    const bool solved = co_await Polish(sub, ahead_);
    if (solved) co_return true;
    along_ = candidate_.move - ahead_.move;
    if (along_.dot(candidate_.bend - ahead_.bend) > 1.1 * sub.stiffness * along_.squaredNorm()) {
      sub.stiffness *= 2;
      continue;
    }
    run = along_.dot(candidate_.move - point_.move) < 0 ? 0 : run + 1;
    const double momentum = run / (run + 3);
    ahead_.move = candidate_.move + momentum * (candidate_.move - point_.move);
    ahead_.bend = candidate_.bend + momentum * (candidate_.bend - point_.bend);
    std::swap(point_, candidate_);
  }
  co_return false;
}

}  // namespace thalweg::core
