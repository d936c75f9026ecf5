#ifndef THALWEG_CORE_STOPPING_SURVEY_H_
#define THALWEG_CORE_STOPPING_SURVEY_H_

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/oracles/oracles.h"
#include "core/point/sample.h"
#include "core/stopping/assessment.h"
#include "core/stopping/gradient_mapping.h"
#include "core/stopping/saddle.h"

namespace thalweg::core {

// The largest share of its size by which a move changes an entry.
template <class Derived>
double RelativeLength(const Eigen::MatrixBase<Derived>& move, const Vector& sizes) {
  return move.cwiseAbs().cwiseQuotient(sizes).maxCoeff();
}

// The share of the sizes by which a probe moves x.
double ProbeLength(const Noise& noise, double tolerance);

// Gathers the Evidence about a point: its residual or its gap, and chords to nearby points. Those
// are the ones that the solve has visited anyway, and probes in the directions that it is asked
// for.
class Survey final : public Witness {
 public:
  // A longer chord says too little about the curvature at its end.
  static constexpr double kLongestChord = 0.1;

  Survey(const Problem& problem, const Metric& metric, bool by_gap, double tolerance)
      : problem_(problem), by_gap_(by_gap), tolerance_(tolerance), mapping_(problem, metric) {}

  // How many chords are worth their time and their room in a checkpoint.
  static std::size_t MostChords(Index dimension);

  void NoteStep(const Sample& from, const Sample& to);

  // Keeps a visited point as the end of later chords.
  void Remember(const Noise& noise, const Sample& sample, const Vector& sizes);

  // Sets the certificate to the norm of the residual. `curvature` is that of the last step.
  Task<Done> MeasureResidual(Oracles& oracles, Iterate& point, double curvature);

  // After that, a feasible move downhill from the point, about as long as x.
  Vector Downhill() const { return mapping_.Move(); }

  // Starts afresh with the remembered points. `excused` is the share of a slope that a set or a
  // penalty may fail to cancel. The point must outlive the calls below.
  Task<Done> Begin(Oracles& oracles, Iterate& point, Vector sizes, double curvature,
                   double excused);

  Task<bool> Explore(Oracles& oracles, Vector direction) override;
  Vector BeginSearch() override;
  Vector Untried(Vector direction) const override;

  // The lowest point that a search along the descent finds, if that is clearly below the point.
  Task<std::optional<Sample>> Follow(Oracles& oracles, const Descent& descent);

  // Whether the values along the chords leave no slope in doubt.
  bool IsBorneOut(const Noise& noise) const;

  // Drops the chords that come with a doubt.
  Task<Done> KeepOnlyProbes(Oracles& oracles);

  const Evidence& evidence() const override { return evidence_; }
  std::span<const Sample> probes() const { return probes_; }
  void DropProbes() { probes_.clear(); }

  void Visit(Archive& archive);

 private:
  double ShortestChord(const Noise& noise) const;
  Vector BeyondProbes(Vector move) const;
  Task<Done> AddChordsTo(Oracles& oracles, std::span<const Sample> ends, bool doubted);
  Task<Done> AddChords(Oracles& oracles, Chords& chords);

  const Problem& problem_;
  bool by_gap_;
  double tolerance_;

  std::vector<Sample> nearby_;  // oldest first
  Vector trail_;  // for each entry, the sum of the squares of its steps, once there are any

  GradientMapping mapping_;
  const Sample* point_ = nullptr;
  Vector sizes_;
  Evidence evidence_;
  std::vector<Sample> probes_;
  Vector windings_;  // each entry's trail over the square of its whole move
  std::vector<Index> by_winding_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_SURVEY_H_
