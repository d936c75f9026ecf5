#include "core/stopping/saddle.h"

#include <algorithm>
#include <utility>

#include "core/linalg/spectral.h"
#include "core/stopping/margins.h"
#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// A chord adds a direction only if this share of it is new, since its errors grow by the inverse.
constexpr double kLeastNovelty = 0.05;

// Lanczos's method goes on in the directions that a symmetry has hidden while each step cuts the
// least curvature to this share, but for at most so many.
constexpr double kSurprise = 0.6;
constexpr Index kMostHiddenProbes = 8;

// Orthonormal moves, each with its change and with the error of that.
class Frame {
 public:
  Frame(Index dimension, Index most)
      : moves_(dimension, most), changes_(dimension, most), errors_(most) {}

  void Add(Vector move, const Vector& change, double error) {
    const double length = Norm(move);
    const Vector overlaps = moves().transpose() * move;
    move -= moves() * overlaps;
    const double novelty = Norm(move);
    if (!(novelty > kLeastNovelty * length)) return;
    moves_.col(rank_) = move / novelty;
    changes_.col(rank_) = (change - changes_.leftCols(rank_) * overlaps) / novelty;
    errors_[rank_] = (error + errors_.head(rank_).dot(overlaps.cwiseAbs())) / novelty;
    ++rank_;
  }

  Vector Beyond(const Vector& direction) const {
    return direction - moves() * (moves().transpose() * direction);
  }

  Descent LeastCurved() const {
    if (rank_ == 0) return {};
    const Matrix curvatures = moves().transpose() * changes_.leftCols(rank_);
    if (!curvatures.allFinite()) return {};
    const Eigenpairs pairs = Diagonalize(curvatures / 2 + curvatures.transpose() / 2);
    Index least = 0;
    const double curvature = pairs.values.minCoeff(&least);
    const Vector weights = pairs.vectors.col(least);
    const bool is_negative = curvature < -errors_.head(rank_).dot(weights.cwiseAbs());
    return {is_negative ? Vector(moves() * weights) : Vector(), curvature};
  }

 private:
  Eigen::Ref<const Matrix> moves() const { return moves_.leftCols(rank_); }

  Matrix moves_;
  Matrix changes_;
  Vector errors_;
  Index rank_ = 0;
};

// Of the chords that are about as sure as probes. The latest come first, since they are the surest.
Frame FrameOf(const Chords& chords, Index dimension, double length, double hidden) {
  Frame frame(dimension, chords.count());
  for (Index j = chords.count() - 1; j >= 0; --j) {
    if (chords.doubts[j] * chords.moves.col(j).cwiseAbs().maxCoeff() > 2 * kDoubt * length)
      continue;
    frame.Add(chords.moves.col(j), chords.changes.col(j),
              (chords.doubts[j] + kDoubt * length) * Norm(chords.changes.col(j)) +
                  Norm(chords.roundings.col(j)) + 2 * hidden);
  }
  return frame;
}

}  // namespace

Task<Descent> LookForSaddle(Oracles& oracles, Witness& witness, double length) {
  const Chords& chords = witness.evidence().chords;
  const Vector any = witness.BeginSearch();
  const double hidden = Norm(witness.evidence().hidden);
  // Where no symmetry has confined the solve, it would have slid off a saddle by itself.
  const Frame tried = FrameOf(chords, any.size(), length, hidden);
  if (!(Norm(tried.Beyond(witness.Untried(any))) > std::sqrt(kTrace)))
    co_return tried.LeastCurved();
  Vector direction = tried.Beyond(any);
  const auto most = std::min(kMostHiddenProbes, static_cast<Index>(Survey::MostChords(any.size())));
  Frame untried(any.size(), most);
  double least = kInfinity;
  for (Index tries = 0; tries < most; ++tries) {
    const bool explored = co_await witness.Explore(oracles, direction);
    if (!explored) break;
    const Index last = chords.count() - 1;
    const Vector move = witness.Untried(chords.moves.col(last));
    const Vector change = witness.Untried(chords.changes.col(last));
    // Values will tell whether f falls there, so the doubt of the stiff moves need not hide it.
    untried.Add(move, change, Norm(chords.roundings.col(last)) + 2 * hidden);
    const Descent descent = untried.LeastCurved();
    if (descent.direction.size() > 0) co_return descent;
    if (!(descent.curvature < kSurprise * std::exchange(least, descent.curvature))) break;
    // The entries whose slopes have fallen along their moves are the first suspects.
    const Vector suspects = (move.array() * change.array() < 0).select(move, 0);
    direction = untried.Beyond((suspects.any() ? suspects : change).stableNormalized());
    if (Norm(direction) < kLeastNovelty) break;
  }
  co_return FrameOf(chords, any.size(), length, hidden).LeastCurved();
}

}  // namespace thalweg::core
