#ifndef THALWEG_SERVER_RUNTIME_CLOCK_H_
#define THALWEG_SERVER_RUNTIME_CLOCK_H_

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace thalweg::server {

using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Seconds = std::chrono::duration<double>;

// Seconds since 1970, for times that must mean the same to a later process.
inline double WallTime() {
  return Seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

// False once it is told to stop.
inline bool Sleep(const std::stop_token& stop, Seconds time) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_CLOCK_H_
