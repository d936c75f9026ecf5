// What a solve's summary says about its future.

#ifndef THALWEG_SERVER_SESSION_SUMMARY_H_
#define THALWEG_SERVER_SESSION_SUMMARY_H_

#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

inline bool HasFinished(const v1::SessionInfo& info) {
  return info.state() == v1::SessionInfo::STATE_FINISHED;
}

inline bool CanResume(v1::StopReason reason) {
  return reason == v1::STOP_REASON_MAX_ITERATIONS || reason == v1::STOP_REASON_MAX_CALLS ||
         reason == v1::STOP_REASON_TIME_LIMIT || reason == v1::STOP_REASON_CANCELLED ||
         reason == v1::STOP_REASON_ORACLE_ERROR;
}

inline bool IsNamedByUser(const v1::SessionInfo& info) {
  return !info.request_id().empty() && !info.request_id_is_invented();
}

// Whether its user has asked for it to outlast the call that made it.
inline bool IsMeantToLast(const v1::SessionInfo& info) {
  return info.detached() || IsNamedByUser(info);
}

// Where the summary does not say, only a solve that needed no client can have ended unseen.
inline bool IsUnread(const v1::SessionInfo& info) {
  return info.has_unread() ? info.unread() : info.detached();
}

// Whether its user may come back for it, and would miss it.
inline bool IsAwaited(const v1::SessionInfo& info) {
  return IsMeantToLast(info) &&
         (!HasFinished(info) || CanResume(info.stop_reason()) || IsUnread(info));
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_SUMMARY_H_
