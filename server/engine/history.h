#ifndef THALWEG_SERVER_ENGINE_HISTORY_H_
#define THALWEG_SERVER_ENGINE_HISTORY_H_

#include <cstdint>

#include "core/runtime/checkpoint.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// The figures of a solve's iterates: of all at first, then of every second, fourth and so on, and
// always of the latest.
class History {
 public:
  explicit History(core::Index capacity) : capacity_(capacity) {}

  void Add(const v1::Iterate& iterate);
  void Write(v1::Result& result) const;
  void Visit(core::Archive& archive);

 private:
  bool Keeps(core::Index column) const;

  core::Index capacity_;
  std::int64_t stride_ = 1;
  core::Matrix figures_;  // a column for each iterate
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ENGINE_HISTORY_H_
