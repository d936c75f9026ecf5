#include "client/cli/start_builder.h"

#include <utility>

#include "client/cli/formats/stored_matrix.h"

namespace thalweg::cli {

StartBuilder::StartBuilder(const Variables& variables, const Source& source)
    : variables_(variables), source_(source) {
  for (const std::string& id : variables.row_ids) rows_.emplace(id, std::ssize(rows_));
  for (const std::string& id : variables.column_ids) columns_.emplace(id, std::ssize(columns_));
  if (variables.is_matrix()) return;
  for (std::int64_t i = variables.size - 1; i >= 0; --i) unset_[variables.Name(i)].push_back(i);
}

void StartBuilder::SetCoefficient(absl::string_view name, double value) {
  ++offered_;
  const auto found = unset_.find(name);
  if (found == unset_.end() || found->second.empty()) return;
  Place(found->second.back(), value);
  found->second.pop_back();
}

void StartBuilder::SetEntry(absl::string_view row_id, absl::string_view column_id, double value) {
  ++offered_;
  const auto row = rows_.find(row_id);
  const auto column = columns_.find(column_id);
  if (row == rows_.end() || column == columns_.end() || variables_.size > kMaxColumns) return;
  Place(row->second * std::ssize(columns_) + column->second, value);
}

void StartBuilder::SetFactor(Side side, absl::string_view id, std::span<const double> values) {
  ++offered_;
  const auto& places = side == Side::kRow ? rows_ : columns_;
  const auto found = places.find(id);
  if (found == places.end()) return;
  Factors& factors = start_.factors;
  if (placed_++ == 0) {
    factors.left.setZero(std::ssize(rows_), std::ssize(values));
    factors.right.setZero(std::ssize(columns_), std::ssize(values));
  }
  Matrix& factor = side == Side::kRow ? factors.left : factors.right;
  factor.row(found->second) = Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

void StartBuilder::Place(std::int64_t index, double value) {
  if (placed_++ == 0) start_.x.setZero(variables_.size);
  start_.x[index] = value;
}

absl::StatusOr<Start> StartBuilder::Finish() && {
  if (placed_ == 0) {
    const bool too_large = variables_.is_matrix() && variables_.size > kMaxColumns;
    return source_.Error(kNoLine, too_large
                                      ? "a matrix this large starts only from factors of its ids"
                                      : "nothing here has the name of a variable");
  }
  const std::int64_t wanted =
      start_.x.size() > 0 ? start_.x.size() : std::ssize(rows_) + std::ssize(columns_);
  if (placed_ < offered_) {
    source_.Note(kNoLine, "skipped ", offered_ - placed_, " of ", offered_,
                 " values, whose names the problem does not have");
  }
  if (placed_ < wanted) {
    source_.Note(kNoLine, "has no value for ", wanted - placed_, " of ", wanted,
                 " names, which start at 0");
  }
  return std::move(start_);
}

}  // namespace thalweg::cli
