#include "core/point/lessons.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

namespace {

// Chords agree with a new one if the two ways to compute their products with it have this cosine.
constexpr double kLeastAgreement = 0.9;

// Fewer chords than this may agree by chance.
constexpr Index kLeastWitnesses = 5;

// No model keeps more chords, and taking one in costs the square of their number.
constexpr Index kMostChords = 500;

void KeepLatest(Index count, Lessons& lessons) {
  for (Matrix* own : {&lessons.moves, &lessons.changes, &lessons.parts})
    *own = own->rightCols(std::min(count, own->cols())).eval();
}

}  // namespace

bool Lessons::IsSound(Index dimension) const {
  const auto fits = [&](const Matrix& own) { return own.rows() == dimension && own.allFinite(); };
  return fits(units) && units.minCoeff() > 0 && fits(moves) && fits(changes) &&
         changes.cols() == moves.cols() && moves.cols() > 0 && moves.cols() <= kMostChords &&
         parts.allFinite() && (parts.size() == 0 || parts.cols() == moves.cols()) &&
         IsFinite(multipliers) && (directions.size() == 0 || fits(directions));
}

// A Hessian is symmetric, so for any two of its chords, each one's change times the other's move is
// the same number. That tests all that the lessons claim, and nothing that they leave open.
std::optional<Lessons> Lessons::FittedTo(const Sample& from, const Sample& to) const {
  const Vector move = to.x - from.x;
  Vector change = to.gradient - from.gradient;
  if (const Index m = from.responses ? from.responses->constraints.size() : 0; m > 0) {
    if (multipliers.size() < m) return std::nullopt;
    change += (to.responses->constraints.slopes - from.responses->constraints.slopes).transpose() *
              multipliers.head(m);
  }
  Vector claimed(moves.cols());
  Vector found(moves.cols());
  for (Index j = 0; j < moves.cols(); ++j) {
    const double length = std::sqrt(std::abs(moves.col(j).dot(changes.col(j))));
    claimed[j] = length > 0 ? changes.col(j).dot(move) / length : 0;
    found[j] = length > 0 ? moves.col(j).dot(change) / length : 0;
  }
  for (Index count = moves.cols(); count >= std::min(moves.cols(), kLeastWitnesses); --count) {
    const Vector before = claimed.tail(count);
    const Vector now = found.tail(count);
    const double factor = std::exp2(std::round(std::log2(Norm(now) / Norm(before))));
    if (!(before.stableNormalized().dot(now.stableNormalized()) >= kLeastAgreement) ||
        !std::isnormal(factor))
      continue;
    Lessons fitted = *this;
    KeepLatest(count, fitted);
    fitted.changes *= factor;
    return fitted;
  }
  return std::nullopt;
}

void Lessons::Shrink(Index room) {
  if (directions.size() > room / 2) directions = {};
  room -= units.size() + multipliers.size() + directions.size();
  KeepLatest(std::max<Index>(room, 0) / (moves.rows() + changes.rows() + parts.rows() + 1), *this);
}

}  // namespace thalweg::core
