#include "core/data/data_matrix.h"

#include <cstdint>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

DataMatrix::Range DataMatrix::Share(int part, int parts) const {
  const Index first = FirstRow(part, parts);
  return {first, (part + 1 == parts ? rows_ : FirstRow(part + 1, parts)) - first};
}

Vector DataMatrix::SumOverRows(int parts, Index size,
                               absl::FunctionRef<void(Range rows, Out sum)> add) const {
  std::vector<Vector> sums(parts);
  ForEachPart(parts, [&](int part) {
    sums[part].setZero(size);
    add(Share(part, parts), sums[part]);
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

DataMatrix::Totals DataMatrix::Sweep(In x, RowMap map, Out sum) const {
  const Index n = columns_;
  const Vector all = SumOverRows(CountParts(PassCost(), n), n + 2, [&](Range rows, Out part) {
    const Totals totals = SweepRows(rows, x, map, part.head(n));
    part.tail<2>() << totals.value, totals.multipliers;
  });
  sum = all.head(n);
  return {all[n], all[n + 1]};
}

Vector DataMatrix::Multiply(In x) const {
  if (x.isZero(0)) return Vector::Zero(rows_);
  Vector products(rows_);
  const int parts = CountParts(PassCost(), 0);
  ForEachPart(parts, [&](int part) {
    const Range rows = Share(part, parts);
    MultiplyRows(rows, x, products.data() + rows.first);
  });
  return products;
}

Vector DataMatrix::MultiplyTransposed(In u) const {
  return SumOverRows(CountParts(PassCost(), columns_), columns_,
                     [&](Range rows, Out sum) { AddRows(rows, u.data() + rows.first, sum); });
}

Vector DataMatrix::ColumnSquares(In weights) const {
  return SumOverRows(CountParts(PassCost(), columns_), columns_, [&](Range rows, Out sum) {
    AddSquares(rows, weights.data() + rows.first, sum);
  });
}

void DataMatrix::DropRounding(const Vector& rounding, Matrix& gram) {
  for (Index k = 0; k < gram.rows(); ++k) {
    if (gram(k, k) > rounding[k]) continue;
    gram.row(k).setZero();
    gram.col(k).setZero();
  }
}

absl::Status NotFinite(Index row, Index column, double entry) {
  return InvalidField("", absl::StrCat("must be finite, but the entry in row ", row, " and column ",
                                       column, " is ", entry));
}

std::vector<int> AllIndices(Index count) {
  std::vector<int> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

absl::Status ValidateSizes(Index rows, Index columns) {
  if (rows >= 1 && rows < INT32_MAX && columns >= 1 && columns <= kMaxDimension) {
    return absl::OkStatus();
  }
  return InvalidField(
      "", absl::StrCat("is declared as ", rows, " by ", columns, ", but must have 1 to ",
                       INT32_MAX - 1, " rows and 1 to ", kMaxDimension, " columns"));
}

}  // namespace thalweg::core
