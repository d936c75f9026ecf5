#ifndef THALWEG_SERVER_SESSION_COURSE_H_
#define THALWEG_SERVER_SESSION_COURSE_H_

#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// Keeps the protocol's Course up to date. An iterate with fewer calls than the last begins anew.
void AddToCourse(const v1::Iterate& iterate, v1::Course& course);
void AddToCourse(const v1::Result& best, v1::Course& course);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_COURSE_H_
