#include "server/session/followers.h"

#include <algorithm>

#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

Followers::Client* Followers::AsClient(const Listener& listener) {
  return client_ && client_->listener.get() == &listener ? client() : nullptr;
}

bool Followers::has_canceller() const {
  return std::ranges::any_of(
      watchers_, [](const Command& own) { return std::get<command::Watch>(own).cancels; });
}

absl::Status Followers::Displacement(const std::string& client_id) const {
  if (client_ && !client_id.empty() && client_id == client_->id) return Moved();
  return core::Refusal(absl::StatusCode::kAborted, "ATTACHED_ELSEWHERE", "",
                       "another client has attached to this solve");
}

void Followers::Add(Client client) {
  if (client_) DismissClient(Displacement(client.id));
  notices_.Add(client.listener, &Listener::Admit);
  client_ = std::move(client);
}

void Followers::Add(command::Watch watch) {
  notices_.Add(watch.listener, &Listener::Admit);
  watchers_.emplace_back(std::move(watch));
}

void Followers::DeferDeleters() {
  for (Command& deleter : std::exchange(deleters_, {})) Defer(std::move(deleter));
}

void Followers::Forget(const Listener& listener) {
  const auto is_its = [&](const Command& own) { return ListenerOf(own).get() == &listener; };
  std::erase_if(deferred_, is_its);
  std::erase_if(watchers_, is_its);
}

void Followers::WakeClient() {
  if (client_) notices_.Add(client_->listener, &Listener::Wake);
}

void Followers::WakeWatchers() {
  for (const Command& watch : watchers_) notices_.Add(ListenerOf(watch), &Listener::Wake);
}

void Followers::DismissClient(const absl::Status& status) {
  if (client_) notices_.Add(client_->listener, &Listener::Dismiss, status);
  client_.reset();
}

void Followers::Dismiss(std::vector<Command>& commands, const absl::Status& status) {
  for (const Command& own : std::exchange(commands, {})) {
    if (auto listener = ListenerOf(own)) notices_.Add(listener, &Listener::Dismiss, status);
  }
}

}  // namespace thalweg::server
