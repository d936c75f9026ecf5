#ifndef THALWEG_SERVER_SLEEP_H_
#define THALWEG_SERVER_SLEEP_H_

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace thalweg::server {

// False once it is told to stop.
inline bool Sleep(const std::stop_token& stop, std::chrono::duration<double> time) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SLEEP_H_
