#ifndef THALWEG_SERVER_WALL_CLOCK_H_
#define THALWEG_SERVER_WALL_CLOCK_H_

#include <chrono>

namespace thalweg::server {

// Seconds since 1970, for times that must mean the same to a later process.
inline double WallTime() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_WALL_CLOCK_H_
