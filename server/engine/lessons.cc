#include "server/engine/lessons.h"

#include <algorithm>

#include "proto/codec.h"

namespace thalweg::server {

core::Index LessonRoom(const Limits& limits) {
  return std::min(limits.max_message_size / 4, kMostLessons) / 8;
}

std::shared_ptr<const core::Lessons> ReadLessons(const v1::Lessons& message, core::Index room) {
  auto lessons = std::make_shared<core::Lessons>();
  absl::Status status = codec::Decode(message.units(), lessons->units);
  status.Update(codec::Decode(message.moves(), lessons->moves));
  status.Update(codec::Decode(message.changes(), lessons->changes));
  status.Update(codec::Decode(message.multipliers(), lessons->multipliers));
  if (message.has_parts()) status.Update(codec::Decode(message.parts(), lessons->parts));
  if (message.has_directions())
    status.Update(codec::Decode(message.directions(), lessons->directions));
  if (!status.ok()) return nullptr;
  lessons->Shrink(room);
  return lessons;
}

void WriteLessons(const core::Lessons& lessons, v1::Lessons& message) {
  constexpr codec::Encoding kExact = codec::Encoding::kFloat64;
  codec::Encode(lessons.units, kExact, *message.mutable_units());
  codec::Encode(lessons.moves, *message.mutable_moves());
  codec::Encode(lessons.changes, *message.mutable_changes());
  codec::Encode(lessons.multipliers, kExact, *message.mutable_multipliers());
  if (lessons.parts.size() > 0) codec::Encode(lessons.parts, *message.mutable_parts());
  if (lessons.directions.size() > 0)
    codec::Encode(lessons.directions, *message.mutable_directions());
}

}  // namespace thalweg::server
