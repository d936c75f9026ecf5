#include "core/stopping/assessment.h"

#include <algorithm>
#include <cmath>

#include "core/stopping/margins.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// Among chords with errors below this, the one that adds the most comes first.
constexpr double kExactEnough = 1e-4;

// The chords in coordinates in which f curves about equally along every variable. Gram-Schmidt
// makes their changes orthonormal, surest first, and leaves out those that add only their doubt.
class Span {
 public:
  Span(const Chords& chords, const Array& roots, const Array& inverse_roots)
      : moves_(roots.matrix().asDiagonal() * chords.moves),
        changes_(inverse_roots.matrix().asDiagonal() * chords.changes),
        errors_(chords.count()) {
    for (Index j = 0; j < moves_.cols(); ++j) {
      const double length = Norm(moves_.col(j));
      const double scale = length > 0 ? 1 / length : 0;
      moves_.col(j) *= scale;
      changes_.col(j) *= scale;
      errors_[j] = scale * Norm(chords.roundings.col(j).cwiseProduct(inverse_roots.matrix()));
    }
    const double stiffest = changes_.colwise().norm().maxCoeff();
    errors_ += stiffest * (chords.doubts.array() + kRounding);
    MeasureFlatness();
    while (rank_ < std::min(moves_.cols(), moves_.rows()) && AddSurest()) MeasureFlatness();
  }

  double flattest() const { return flattest_; }

  // Takes what the chords explain out of `residual`, and returns the step that would cancel it.
  Vector Explain(Vector& residual) const {
    Vector step = Vector::Zero(residual.size());
    for (Index j = 0; j < rank_; ++j) {
      const double amount = changes_.col(j).dot(residual);
      residual -= amount * changes_.col(j);
      step -= amount * moves_.col(j);
    }
    return step;
  }

 private:
  bool AddSurest() {
    const Index left = moves_.cols() - rank_;
    const Array lengths = changes_.rightCols(left).colwise().norm();
    const Array errors = errors_.tail(left);
    Index surest = 0;
    const Array merits = (lengths > errors).select(lengths / (errors + kExactEnough), 0);
    if (!(merits.maxCoeff(&surest) > 0)) return false;
    const Index k = rank_++;
    moves_.col(k).swap(moves_.col(k + surest));
    changes_.col(k).swap(changes_.col(k + surest));
    std::swap(errors_[k], errors_[k + surest]);
    moves_.col(k) /= lengths[surest];
    changes_.col(k) /= lengths[surest];
    errors_[k] /= lengths[surest];
    for (Index j = rank_; j < moves_.cols(); ++j) {
      const double overlap = changes_.col(k).dot(changes_.col(j));
      changes_.col(j) -= overlap * changes_.col(k);
      moves_.col(j) -= overlap * moves_.col(k);
      errors_[j] += std::abs(overlap) * errors_[k];
    }
    return true;
  }

  // Any combination of the chords is one too, and the flat ones show only as differences.
  void MeasureFlatness() {
    for (Index j = rank_; j < moves_.cols(); ++j) {
      const double length = moves_.col(j).norm();
      if (length > 0) {
        flattest_ = std::min(flattest_, (changes_.col(j).norm() + errors_[j]) / length);
      }
    }
  }

  Matrix moves_;
  Matrix changes_;
  Array errors_;  // in each change
  Index rank_ = 0;
  double flattest_ = 1;
};

// How much each slope changes when x moves by about its size: what is at stake in that variable.
Array MeasureStakes(const Chords& chords, Index dimension) {
  const double largest = chords.count() > 0 ? chords.changes.cwiseAbs().maxCoeff() : 0;
  Array squares = Array::Zero(dimension);
  if (!(largest > 0)) return squares;
  for (Index j = 0; j < chords.count(); ++j) {
    squares += (chords.changes.col(j).array() / largest / chords.moves.col(j).norm()).square();
  }
  return largest *
         (squares * static_cast<double>(dimension) / static_cast<double>(chords.count())).sqrt();
}

Array Inverse(const Array& values) { return (values > 0).select(1 / values, 0); }

// A gap bounds the error of f, and so that of each variable by what is at stake in it.
Assessment AssessGap(const Evidence& evidence, const Evidence::Gap& gap, const Array& stakes) {
  const Array levers = gap.toward.array().abs();
  const double excess = gap.value - evidence.excused.dot(levers.max(1).matrix());
  if (excess <= 0) return {.distance = 0, .gain_as_distance = 0, .at_rounding = true};
  Assessment result;
  result.unexplored = gap.toward;
  const auto in_play = levers > 0 && stakes > 0;
  if (!in_play.any()) return result;

  const Array roots = stakes.sqrt();
  result.flattest = Span(evidence.chords, roots, Inverse(roots)).flattest();
  // The slope stands in for the curvature of a variable that f is nearly linear in.
  const Array worth = result.flattest * stakes + kSlight * evidence.residual.array().abs();
  const double least = in_play.select(worth, kInfinity).minCoeff(&result.worst);
  result.distance = excess / (least * static_cast<double>(stakes.size()));
  const double rounding = Noise::kRoundings * evidence.precision * (stakes * levers).sum();
  result.at_rounding = excess <= rounding;
  result.gain_as_distance =
      std::max(excess - rounding, 0.0) / (least * static_cast<double>(stakes.size()));
  if (result.at_rounding || result.distance <= kLongRounding) result.unexplored = {};
  return result;
}

}  // namespace

Eigen::ArrayX<bool> FindBorneOut(const Chords& chords, Index dimension, double share) {
  Array errors = Array::Constant(dimension, kInfinity);
  for (Index j = 0; j < chords.count(); ++j) {
    const Array levers = chords.moves.col(j).array().abs();
    errors = (levers > 0).select(errors.min(chords.misses[j] / levers), errors);
  }
  return errors <= share * MeasureStakes(chords, dimension);
}

Assessment Assess(const Evidence& evidence) {
  const Array stakes = MeasureStakes(evidence.chords, evidence.residual.size());
  if (evidence.gap) return AssessGap(evidence, *evidence.gap, stakes);

  const Array excess = (evidence.residual.cwiseAbs() - evidence.excused).cwiseMax(0);
  if (!excess.any() && !evidence.hidden.any()) {
    return {.distance = 0, .gain_as_distance = 0, .at_rounding = true};
  }
  Assessment result;
  // A variable with a slope that no chord has changed may be any distance from its best value.
  if (const Array unknown = (stakes > 0).select(0, excess); unknown.any()) {
    unknown.maxCoeff(&result.worst);
    result.unexplored = -unknown.sign() * evidence.residual.array().sign();
    return result;
  }
  if (!stakes.any()) {
    result.unexplored = evidence.hidden;
    return result;
  }

  const Array roots = stakes.sqrt();
  const Array inverse_roots = Inverse(roots);
  const Span span(evidence.chords, roots, inverse_roots);
  const Vector residual = evidence.residual.array() * inverse_roots;
  Vector rest = residual;
  const Vector step = span.Explain(rest);
  const Array doubted = (rest.array().abs() - evidence.excused.array() * inverse_roots).max(0);
  const Array unexplained = doubted + evidence.hidden.array() * inverse_roots;
  const Array explained = step.array().abs() * inverse_roots;
  const Array distances = explained + unexplained * inverse_roots / span.flattest();

  result.distance = distances.maxCoeff<Eigen::PropagateNaN>(&result.worst);
  result.explained = explained.maxCoeff();
  result.flattest = span.flattest();
  const double least_root = (stakes > 0).select(roots, kInfinity).minCoeff();
  result.gain_as_distance = std::sqrt(std::abs((residual / least_root).dot(step / least_root)) +
                                      (unexplained / least_root).square().sum() / span.flattest());
  const double rounding = Noise::kRoundings * evidence.precision;
  result.at_rounding = (excess <= rounding * stakes + evidence.hidden.array()).all();
  result.variation = stakes.sum();
  if (result.distance > kLongRounding && (doubted > rounding * roots).any()) {
    result.unexplored = -rest.array() * inverse_roots;
  }
  return result;
}

}  // namespace thalweg::core
