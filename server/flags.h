#ifndef THALWEG_SERVER_FLAGS_H_
#define THALWEG_SERVER_FLAGS_H_

#include <limits>
#include <string>
#include <variant>

#include "server/request/limits.h"
#include "server/rpc/access.h"

namespace thalweg::server {

struct Flags {
  std::string listen = "127.0.0.1:50051";
  bool insecure = false;
  bool is_private = false;
  std::string keep;
  AccessFiles access;
  int threads = 1;

  std::string log_level = "info";
  std::string log_format = "text";
  std::string metrics_listen;
  std::string health_listen;
  bool checks_health = false;
  double drain_time = 0;  // in seconds, like all other times

  std::string state;
  double retention = 7 * 24 * 3600;
  double named_retention = std::numeric_limits<double>::infinity();
  double idle_time = 5;
  double heartbeat = 20;
  double lease = 10;
  int store_connections = 4;
  Limits limits;
};

// The flags, or the status to exit with after help or an error has been printed.
std::variant<Flags, int> ParseFlags(int argc, char** argv);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_FLAGS_H_
