#include "core/point/sample.h"

#include <cmath>
#include <utility>

#include "core/point/chord.h"

namespace thalweg::core {

void Sample::Visit(Archive& archive) {
  archive.Field("x", x);
  archive.Field("value", value);
  archive.Field("gradient", gradient);
  archive.Field("gradient_error", gradient_error);
  archive.Field("penalty", penalty);
  if (!archive.Lacks("is_rough")) archive.Field("is_rough", is_rough);
}

double ChordCurvature(const Sample& a, const Sample& b) { return MeasureChord(a, b).curvature; }

double NaturalLength(const Vector& x) {
  const double norm = Norm(x);
  return norm > 0 ? norm : 1;
}

void Iterate::MoveTo(Sample& accepted) {
  std::swap(static_cast<Sample&>(*this), accepted);
  certificate = kNaN;
}

void Iterate::CertifyAsProx(const Vector& v, double step) {
  // (v - x) / step is a subgradient of the set and the penalty at x, up to the rounding of x.
  const bool inactive = penalty == 0 && v == x;
  certificate =
      Norm(gradient + (v - x) / step) + gradient_error + (inactive ? 0 : kEpsilon * Norm(x) / step);
}

void Iterate::CertifyByVertex(Vertex& answer) {
  std::swap(vertex, answer);
  certificate = gradient.dot(x - vertex.point);
}

void Guarantee::Visit(Archive& archive) {
  archive.Field("error", error);
  archive.Field("distance", distance);
  archive.Field("gradient_norm", gradient_norm);
  archive.Field("in_expectation", in_expectation);
}

void Iterate::Visit(Archive& archive) {
  Sample::Visit(archive);
  archive.Field("certificate", certificate);
  archive.Field("vertex", vertex.point);
  archive.Field("vertex_slack", vertex.slack);
  archive.Field("kind", kind);
  archive.Field("threshold", threshold);
  archive.Field("lower_bound", lower_bound);
  archive.Field("guarantee", guarantee);
  bool has_responses = responses != nullptr;
  if (!archive.Lacks("has_responses")) archive.Field("has_responses", has_responses);
  if (!has_responses) return;
  Responses own = responses ? *responses : Responses();
  archive.Field("responses", own);
  if (!responses) responses = std::make_shared<Responses>(std::move(own));
}

}  // namespace thalweg::core
