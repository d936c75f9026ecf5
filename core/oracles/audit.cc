#include "core/oracles/audit.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/oracles/noise.h"
#include "core/point/chord.h"

namespace thalweg::core {

namespace {

constexpr std::size_t kKnownVertices = 4;

bool IsShort(const Vector& from, const Vector& to, const Vector& units) {
  const double size =
      std::max({Norm(from.cwiseQuotient(units)), Norm(to.cwiseQuotient(units)), 1.0});
  return Norm((to - from).cwiseQuotient(units)) <= 0.01 * size;
}

}  // namespace

bool Audit::TangentsHold() const {
  return !problem_.constants.nonconvex && !Found(Finding::kNotConvex) &&
         !Found(Finding::kGradientMismatch) && SetIsSound();
}

bool Audit::ConstantsHold() const {
  return !left_domain_ && !Found(Finding::kConstantViolated) && !Found(Finding::kNotQuadratic) &&
         !Found(Finding::kGradientMismatch) && SetIsSound() && shortfall_ == 0;
}

void Audit::CheckEvaluation(const Sample& at, const Sample* previous, std::int64_t call) {
  if (previous == nullptr) {
    first_value_ = at.value;
    first_slope_ = Norm(at.gradient);
  } else {
    CheckChord(*previous, at, call);
  }
  if (const auto& lipschitz = problem_.constants.lipschitz; lipschitz && at.gradient_error == 0) {
    const double norm =
        premises_.lipschitz_in_max_norm ? at.gradient.cwiseAbs().maxCoeff() : Norm(at.gradient);
    if (norm > *lipschitz * (1 + Noise::kTolerated)) {
      CheckConstant("lipschitz", *lipschitz, norm, call);
    }
  }
}

void Audit::CheckChord(const Sample& from, const Sample& to, std::int64_t call) {
  const Chord chord = MeasureChord(from, to);
  const double length = chord.length;
  const double turn = chord.turn;
  const double size = chord.size;
  // A trial far uphill says little about the rounding near the iterates.
  const double stiffness = std::max(stiffness_, turn / length);
  if (stiffness_ == 0 || !(std::max(from.value, to.value) > first_value_)) stiffness_ = stiffness;

  // The terms that an oracle sums can be far larger than its result.
  const double terms = first_slope_ + chord.slope + stiffness * size;
  const double gradient_noise =
      Noise::kTolerated * terms + 4 * (from.gradient_error + to.gradient_error);
  const double value_noise = Noise::kTolerated * (std::abs(first_value_) + std::abs(from.value) +
                                                  std::abs(to.value) + terms * size) +
                             gradient_noise * length;

  const Constants& constants = problem_.constants;
  const double curvature = chord.curvature;
  if (constants.smoothness && turn > *constants.smoothness * length + gradient_noise) {
    CheckConstant("smoothness", *constants.smoothness, turn / length, call);
  }
  if (constants.strong_convexity > 0 &&
      (curvature - constants.strong_convexity.value_or(0)) * length < -gradient_noise) {
    CheckConstant("strong_convexity", constants.strong_convexity.value_or(0), curvature, call);
  }

  // For convex f the change of value lies between what the two tangents predict.
  const double change = to.value - from.value;
  const double by_start = chord.by_start;
  const double by_end = by_start + curvature * length * length;
  const auto evidence = [&](absl::string_view conclusion) {
    return absl::StrCat(
        conclusion, ": over a distance of ", length, " to the point of call ", call,
        ", the gradient at the start predicts a change of ", by_start, " and that at the end ",
        by_end, std::isnan(change) ? "" : absl::StrCat(", but the value changed by ", change));
  };
  const bool differenced = problem_.GradientSource() == Oracle::kValue;
  const double mismatch = std::abs(change - (by_start + by_end) / 2);
  // Across a short chord with nearly one slope, even a function that is not convex follows it.
  const bool straight = mismatch > 10 * std::abs(by_end - by_start);
  if (straight && mismatch > value_noise && !constants.nonsmooth &&
      IsShort(from.x, to.x, units_.each())) {
    Report(
        Finding::kGradientMismatch,
        evidence(differenced
                     ? "finite differences do not fit the values, which are noisy or vary too fast"
                     : "the gradient and the values disagree"));
  } else if (change < by_start - value_noise || change > by_end + value_noise ||
             curvature * length < -gradient_noise) {
    if (!constants.nonconvex && !Found(Finding::kGradientMismatch)) {
      Report(Finding::kNotConvex,
             evidence(
                 differenced
                     ? "f is not convex, or is too noisy or varies too fast for finite differences"
                     : "f is not convex, or its gradient is wrong"));
    }
  } else if (premises_.quadratic && mismatch > value_noise) {
    Report(Finding::kNotQuadratic, evidence("f is not quadratic, as this method assumes"));
  }
}

void Audit::NoteTangentAbove(double excess, std::int64_t call) {
  if (problem_.constants.nonconvex) return;
  Report(Finding::kNotConvex, absl::StrCat("f is not convex, or its subgradient is wrong: call ",
                                           call, " shows a tangent that lies above f by ", excess));
}

void Audit::CheckConstant(absl::string_view name, double declared, double observed,
                          std::int64_t call) {
  Report(Finding::kConstantViolated, absl::StrCat(name, " is declared as ", declared, ", but call ",
                                                  call, " shows ", observed));
}

// (v - result) / step is a subgradient at the result, and subgradients of a convex function never
// turn against the step between their points. For a set this says that the projection does not
// expand; there each normal must moreover point away from the other result.
void Audit::CheckProx(const Vector& v, double step, const Vector& result) {
  if (in_recess_) return;
  const double unit = step > 0 ? step : 1;
  const double noise = Noise::kTolerated * (Norm(v) + Norm(result)) / unit;
  if (last_result_.size() > 0) {
    const double length = Norm(result - last_result_);
    const double here = (v - result).dot(last_result_ - result) / unit;
    const double there = last_normal_.dot(result - last_result_);
    const double violation = step > 0 ? here + there : std::max(here, there);
    const double normals = Norm(v - result) / unit + Norm(last_normal_);
    const double allowed = (noise + last_noise_) * (length + normals * unit);
    if (violation > allowed) {
      Report(
          Finding::kNotAProjection,
          absl::StrCat(step > 0 ? "the prox is not that of a convex function"
                                : "the projection does not give the nearest point of a convex set",
                       ": two of its results lie ", length,
                       " apart, and their inputs pull toward the other one by ",
                       violation / length * unit));
    }
  }
  last_result_ = result;
  last_normal_ = (v - result) / unit;
  last_noise_ = noise;
}

void Audit::CheckVertex(const Vector& direction, const Vector& vertex, double slack) {
  if (in_recess_) return;
  bool known = false;
  for (const Vector& other : vertices_) {
    const double length = Norm(vertex - other);
    known = known || length == 0;
    const double excess = direction.dot(vertex - other) - slack;
    const double terms = Norm(direction) * (Norm(vertex) + Norm(other));
    if (excess > kVertexRounding * terms) NoteShortfall(direction, excess);
    if (excess > Noise::kTolerated * terms) {
      Report(Finding::kNotAMinimizer,
             absl::StrCat("the linear oracle (lmo) does not minimize exactly: its answer has the "
                          "inner product ",
                          direction.dot(vertex), ", where one of its earlier answers has ",
                          direction.dot(other)));
    }
    if (const auto& diameter = problem_.constants.diameter;
        diameter && length > *diameter * (1 + Noise::kTolerated)) {
      Report(Finding::kConstantViolated, absl::StrCat("diameter is declared as ", *diameter,
                                                      ", but two vertices lie ", length, " apart"));
    }
  }
  if (known) return;
  if (vertices_.size() < kKnownVertices) vertices_.emplace_back();
  std::ranges::rotate(vertices_, vertices_.end() - 1);
  vertices_.front() = vertex;
}

void Audit::NoteShortfall(const Vector& direction, double excess) {
  shortfall_ = std::max(shortfall_, excess / Norm(direction));
}

void Audit::Report(Finding finding, std::string evidence) {
  if (Found(finding)) return;
  found_ |= 1U << static_cast<int>(finding);
  warnings_.push_back({finding, std::move(evidence)});
}

void Audit::Visit(Archive& archive) {
  archive.Field("found", found_);
  archive.Field("left_domain", left_domain_);
  archive.Field("first_value", first_value_);
  archive.Field("first_slope", first_slope_);
  archive.Field("stiffness", stiffness_);
  archive.Field("last_result", last_result_);
  archive.Field("last_normal", last_normal_);
  archive.Field("last_noise", last_noise_);
  archive.Field("vertices", vertices_);
  if (!archive.Lacks("shortfall")) archive.Field("shortfall", shortfall_);
}

}  // namespace thalweg::core
