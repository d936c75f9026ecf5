#ifndef THALWEG_CLIENT_CPP_UPLOADS_H_
#define THALWEG_CLIENT_CPP_UPLOADS_H_

#include <deque>
#include <map>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "thalweg/v1/vector.pb.h"

namespace thalweg::internal {

class Connection;

// Writes the arrays of a request: small ones into it, and large ones as the names of blobs.
class Uploads {
 public:
  // The entries must stay until Send().
  void Write(std::span<const double> entries, v1::Vector& message);
  void Write(std::span<const int> entries, v1::Integers& message);

  // Takes the large arrays out of a message that was written some other way.
  void Extract(google::protobuf::Message& message);

  // Uploads the blobs that the server lacks.
  absl::Status Send(const Connection& connection) const;

 private:
  std::string Add(absl::string_view bytes);

  std::map<std::string, absl::string_view> blobs_;
  std::deque<std::string> extracted_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_UPLOADS_H_
