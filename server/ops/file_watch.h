#ifndef THALWEG_SERVER_OPS_FILE_WATCH_H_
#define THALWEG_SERVER_OPS_FILE_WATCH_H_

#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"

namespace thalweg::server {

// Hands over the texts of some files that belong together: at the start, and after each change.
class FileWatch {
 public:
  struct File {
    const char* flag;
    std::string path;
  };

  // If it refuses the texts, it must leave everything as it was.
  using Take = std::function<absl::Status(const std::vector<std::string>& texts)>;

  // Returns the first outcome. Later ones come on a thread of its own, and go to the log.
  absl::Status Start(std::vector<File> files, Take take);

 private:
  absl::StatusOr<std::vector<std::string>> Read() const;
  void Follow(const std::stop_token& stop, std::string taken) const;

  std::vector<File> files_;
  Take take_;
  std::jthread thread_;  // last, so that it is joined first
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_FILE_WATCH_H_
