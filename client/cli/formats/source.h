#ifndef THALWEG_CLIENT_CLI_FORMATS_SOURCE_H_
#define THALWEG_CLIENT_CLI_FORMATS_SOURCE_H_

#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace thalweg::cli {

// Lines count from 1. This stands for the file as a whole.
inline constexpr std::int64_t kNoLine = 0;

// Is told whatever a reader skips or assumes.
using Listener = std::function<void(const std::string& note)>;

// Words what is said about one input as "FILE:LINE: message".
class Source {
 public:
  Source(std::string name, Listener listener)
      : name_(std::move(name)), listener_(std::move(listener)) {}

  template <class... Parts>
  absl::Status Error(std::int64_t line, const Parts&... parts) const {
    return absl::InvalidArgumentError(absl::StrCat(Place(line), parts...));
  }

  template <class... Parts>
  void Note(std::int64_t line, const Parts&... parts) const {
    listener_(absl::StrCat(Place(line), parts...));
  }

 private:
  std::string Place(std::int64_t line) const {
    return line == kNoLine ? name_ + ": " : absl::StrCat(name_, ":", line, ": ");
  }

  std::string name_;
  Listener listener_;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_SOURCE_H_
