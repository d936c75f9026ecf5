// Checks the oracles against each other and against what was declared, with no call of its own.

#ifndef THALWEG_CORE_ORACLES_AUDIT_H_
#define THALWEG_CORE_ORACLES_AUDIT_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/units/units.h"

namespace thalweg::core {

// The protocol's OracleWarning describes these.
enum class Finding : std::uint8_t {
  kGradientMismatch = 1,
  kNotConvex,
  kConstantViolated,
  kNotAProjection,
  kNotAMinimizer,
  kNotQuadratic,
};

struct Warning {
  Finding finding;
  std::string evidence;
};

// What a linear oracle that works in float32 may miss, as a share of the terms of its product.
inline constexpr double kVertexRounding = 1e-6;

// Every test allows for an oracle that computes in float32, since that cannot always be seen.
class Audit {
 public:
  // What the method assumes beyond the declared constants.
  struct Premises {
    bool quadratic = false;
    bool lipschitz_in_max_norm = false;
  };

  // While one of these lasts, the set's oracles are not checked. Its inputs are none that a solve
  // needs, such as a matrix that is not symmetric, so any point of the set is a fair answer.
  class Recess {
   public:
    explicit Recess(Audit& audit) : audit_(audit) { audit_.in_recess_ = true; }
    Recess(const Recess&) = delete;
    ~Recess() { audit_.in_recess_ = false; }

   private:
    Audit& audit_;
  };

  Audit(const Problem& problem, const Units& units, Premises premises)
      : problem_(problem), units_(units), premises_(premises) {}

  // `previous` is another evaluated point, if there is one. Both are in the domain.
  void CheckEvaluation(const Sample& at, const Sample* previous, std::int64_t call);

  // `step` is 0 for a projection.
  void CheckProx(const Vector& v, double step, const Vector& result);

  void CheckVertex(const Vector& direction, const Vector& vertex, double slack);

  // The linear oracle's answer for this direction costs so much more than a point of the set.
  void NoteShortfall(const Vector& direction, double excess);

  // The most by which it has been seen to miss, for a direction of length 1. It is 0 for one that
  // only rounds.
  double shortfall() const { return shortfall_; }

  // For a method that keeps tangents, and has found one above f.
  void NoteTangentAbove(double excess, std::int64_t call);

  // A declared constant holds on the whole set, so f is finite there.
  void NoteDomainFault() { left_domain_ = true; }

  bool Found(Finding finding) const { return (found_ >> static_cast<int>(finding) & 1) != 0; }

  bool SetIsSound() const { return !Found(Finding::kNotAProjection); }

  // Whether a tangent still counts as a lower bound on f.
  bool TangentsHold() const;

  // Whether the premises of the textbook guarantees, other than convexity, still stand.
  bool ConstantsHold() const;

  // Each finding is reported once.
  std::vector<Warning> TakeWarnings() { return std::exchange(warnings_, {}); }

  void Visit(Archive& archive);

 private:
  void CheckChord(const Sample& from, const Sample& to, std::int64_t call);
  void CheckConstant(absl::string_view name, double declared, double observed, std::int64_t call);
  void Report(Finding finding, std::string evidence);

  const Problem& problem_;
  const Units& units_;
  Premises premises_;

  bool in_recess_ = false;
  unsigned found_ = 0;
  bool left_domain_ = false;
  double first_value_ = kNaN;
  double first_slope_ = 0;
  double stiffness_ = 0;  // the most seen no higher than the start
  Vector last_result_;    // of the prox
  Vector last_normal_;    // (v - result) / step
  double last_noise_ = 0;
  std::vector<Vector> vertices_;
  double shortfall_ = 0;

  std::vector<Warning> warnings_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_AUDIT_H_
