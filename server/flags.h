#ifndef THALWEG_SERVER_FLAGS_H_
#define THALWEG_SERVER_FLAGS_H_

#include <cstdint>
#include <string>
#include <variant>

namespace thalweg::server {

struct Flags {
  std::string listen = "127.0.0.1:50051";
  bool insecure = false;
  bool is_private = false;
  int threads = 1;
  std::int64_t max_data_memory = 0;
  std::string log_level = "info";
};

// The flags, or the status to exit with after help or an error has been printed.
std::variant<Flags, int> ParseFlags(int argc, char** argv);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_FLAGS_H_
