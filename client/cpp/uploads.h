#ifndef THALWEG_CLIENT_CPP_UPLOADS_H_
#define THALWEG_CLIENT_CPP_UPLOADS_H_

#include <deque>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "thalweg/v1/vector.pb.h"

namespace thalweg::internal {

class Connection;

// Writes the arrays of a request: small ones into it, and large ones as the names of blobs.
class Uploads {
 public:
  // The entries and the message must stay until Send().
  void Write(std::span<const double> entries, v1::Vector& message);
  void Write(std::span<const int> entries, v1::Integers& message);

  // Takes the large arrays out of a message that was written some other way.
  void Extract(google::protobuf::Message& message);

  // Uploads the blobs that the server lacks, and writes the names of all.
  absl::Status Send(const Connection& connection) const;

 private:
  struct Pending {
    absl::string_view bytes;
    std::string* name;  // in the request
  };

  void Write(absl::string_view bytes, std::string* in_place, std::string* name);

  std::vector<Pending> pending_;
  std::deque<std::string> extracted_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_UPLOADS_H_
