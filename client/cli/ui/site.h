#ifndef THALWEG_CLIENT_CLI_UI_SITE_H_
#define THALWEG_CLIENT_CLI_UI_SITE_H_

#include <functional>
#include <string>

#include "absl/status/statusor.h"

namespace thalweg::cli {

struct PageRequest {
  bool is_post = false;
  std::string path;   // after the secret and its slash
  std::string query;  // after the question mark
};

struct PageReply {
  int status = 200;
  std::string type;
  std::string body;
};

// Is called on several threads at once.
using PageHandler = std::function<PageReply(const PageRequest&)>;

// Serves HTTP on loopback for as long as the process lives, and returns its address.
//
// The address ends in a random secret, without which nothing is answered. That keeps out other
// users of the machine, and other sites in the browser. A request that another site has caused is
// refused even with the secret.
absl::StatusOr<std::string> StartSite(int port, PageHandler handler);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_UI_SITE_H_
