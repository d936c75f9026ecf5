#ifndef THALWEG_SERVER_RUNTIME_DESCRIPTOR_H_
#define THALWEG_SERVER_RUNTIME_DESCRIPTOR_H_

#include <unistd.h>

namespace thalweg::server {

// Owns a file descriptor, or the -1 of a call that has failed.
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  int number() const { return number_; }

 private:
  int number_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_RUNTIME_DESCRIPTOR_H_
