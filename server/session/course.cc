#include "server/session/course.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace thalweg::server {

namespace {

constexpr int kMostPoints = 128;
constexpr int kMostEntries = 100;

template <class Number>
void KeepEveryOther(google::protobuf::RepeatedField<Number>& numbers) {
  for (int k = 0; 2 * k < numbers.size(); ++k) numbers[k] = numbers[2 * k];
  numbers.Truncate((numbers.size() + 1) / 2);
}

}  // namespace

void AddToCourse(const v1::Iterate& iterate, v1::Course& course) {
  const int count = course.calls_size();
  if (course.objectives_size() != count || course.certificates_size() != count ||
      (count > 0 && iterate.calls() < course.calls(count - 1))) {
    course.Clear();
  } else if (count > 0 &&
             iterate.calls() - course.calls(count - 1) < iterate.calls() / kMostPoints) {
    return;
  }
  if (course.calls_size() >= kMostPoints) {
    KeepEveryOther(*course.mutable_calls());
    KeepEveryOther(*course.mutable_objectives());
    KeepEveryOther(*course.mutable_certificates());
  }
  constexpr double kLargest = std::numeric_limits<float>::max();
  const double certificate = iterate.has_certificate() ? iterate.certificate().value() : NAN;
  course.add_calls(iterate.calls());
  course.add_objectives(iterate.objective());
  course.add_certificates(static_cast<float>(std::clamp(certificate, -kLargest, kLargest)));
}

void AddToCourse(const v1::Result& best, v1::Course& course) {
  const v1::Vector& x = best.x();
  const auto size = std::max<std::size_t>(x.values_size(), x.float64().size() / sizeof(double));
  const auto count = static_cast<int>(std::min<std::size_t>(size, kMostEntries));
  course.mutable_x()->Resize(count, 0);
  if (count == 0) return;
  const void* entries =
      x.float64().empty() ? static_cast<const void*>(x.values().data()) : x.float64().data();
  std::memcpy(course.mutable_x()->mutable_data(), entries, count * sizeof(double));
}

}  // namespace thalweg::server
