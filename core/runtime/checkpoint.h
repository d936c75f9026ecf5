// The state of a solve between two steps, as plain data.

#ifndef THALWEG_CORE_RUNTIME_CHECKPOINT_H_
#define THALWEG_CORE_RUNTIME_CHECKPOINT_H_

#include <cstdint>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// Arrays by dotted name. A number is 1 by 1; integers stay far below 2^53, so doubles hold them.
// Checkpoints are stored, so a name or a meaning that changes needs a migration.
using Checkpoint = std::map<std::string, Matrix>;

// Copies state into a checkpoint or out of one. Whatever has state lists it once, in a member
// `void Visit(Archive&)`, which serves both directions.
class Archive {
 public:
  static Archive Saving(Checkpoint& checkpoint) { return {&checkpoint, nullptr}; }
  static Archive Loading(const Checkpoint& checkpoint) { return {nullptr, &checkpoint}; }

  void Field(absl::string_view name, Matrix& value);
  void Field(absl::string_view name, Vector& value, Index length = Eigen::Dynamic);
  void Field(absl::string_view name, Eigen::VectorXi& value);
  void Field(absl::string_view name, double& value);

  template <class T>
    requires std::is_integral_v<T> || std::is_enum_v<T>
  void Field(absl::string_view name, T& value) {
    auto number = static_cast<std::int64_t>(value);
    Whole(name, number);
    value = static_cast<T>(number);
  }

  template <class T>
    requires requires(T& part, Archive& archive) { part.Visit(archive); }
  void Field(absl::string_view name, T& part) {
    const std::size_t length = prefix_.size();
    prefix_.append(name.data(), name.size()).push_back('.');
    part.Visit(*this);
    prefix_.resize(length);
  }

  template <class T>
  void Field(absl::string_view name, std::vector<T>& parts) {
    std::size_t size = parts.size();
    Field(name, size);
    if (source_ != nullptr && size > source_->size()) return Reject(name);
    parts.resize(size);
    for (std::size_t i = 0; i < size; ++i) {
      Field(std::string(name) + "." + std::to_string(i), parts[i]);
    }
  }

  // Whether this loads a checkpoint from a release that had no such field.
  bool Lacks(absl::string_view name) const;

  bool is_loading() const { return source_ != nullptr; }

  // For a field that has the right shape, but cannot be what was saved.
  void Reject(absl::string_view name);

  // Names the first field that was missing or had the wrong shape.
  const absl::Status& status() const { return status_; }

 private:
  Archive(Checkpoint* sink, const Checkpoint* source) : sink_(sink), source_(source) {}

  // Null, with `status_` set, unless the field has the given sizes; Eigen::Dynamic allows any.
  const Matrix* Find(absl::string_view name, Index rows, Index columns);
  void Whole(absl::string_view name, std::int64_t& value);
  Matrix& Slot(absl::string_view name);

  Checkpoint* sink_;
  const Checkpoint* source_;
  std::string prefix_;
  absl::Status status_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_CHECKPOINT_H_
