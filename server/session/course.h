#ifndef THALWEG_SERVER_SESSION_COURSE_H_
#define THALWEG_SERVER_SESSION_COURSE_H_

#include "core/runtime/vector.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// Keeps the protocol's Course up to date. An iterate with fewer calls than the last begins anew.
void AddToCourse(const v1::Iterate& iterate, const core::Vector& leading, v1::Course& course);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_COURSE_H_
