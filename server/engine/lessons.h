// Between the protocol's Lessons and the core's.

#ifndef THALWEG_SERVER_ENGINE_LESSONS_H_
#define THALWEG_SERVER_ENGINE_LESSONS_H_

#include <memory>

#include "core/point/lessons.h"
#include "server/request/limits.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// How many numbers they may have, so that a client can send them back beside its request.
core::Index LessonRoom(const Limits& limits);

// Null if there are none, or if they cannot be read.
std::shared_ptr<const core::Lessons> ReadLessons(const v1::Lessons& message, core::Index room);

void WriteLessons(const core::Lessons& lessons, v1::Lessons& message);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ENGINE_LESSONS_H_
