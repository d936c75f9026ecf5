#include "server/session/course.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace thalweg::server {

namespace {

constexpr int kMostPoints = 128;

template <class Number>
void KeepEveryOther(google::protobuf::RepeatedField<Number>& numbers) {
  for (int k = 0; 2 * k < numbers.size(); ++k) numbers[k] = numbers[2 * k];
  numbers.Truncate((numbers.size() + 1) / 2);
}

}  // namespace

void AddToCourse(const v1::Iterate& iterate, const core::Vector& leading, v1::Course& course) {
  course.mutable_x()->Assign(leading.begin(), leading.end());
  const int count = course.calls_size();
  if (course.objectives_size() != count || course.certificates_size() != count ||
      (count > 0 && iterate.calls() < course.calls(count - 1))) {
    course.clear_calls();
    course.clear_objectives();
    course.clear_certificates();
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

}  // namespace thalweg::server
