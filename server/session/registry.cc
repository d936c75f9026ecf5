#include "server/session/registry.h"

#include <malloc.h>

#include <random>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/runtime/refusal.h"
#include "proto/digest.h"
#include "server/ops/guard.h"
#include "server/runtime/errors.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

constexpr int kPageSize = 500;
constexpr std::chrono::milliseconds kTick(100);
// A busy machine makes any turn look heavy, so that queue must not stand still for long either.
constexpr std::chrono::seconds kHeavyPatience(1);
constexpr std::chrono::seconds kTrimInterval(5);

template <class Name, class Value>
std::vector<Value> ValuesOf(const std::map<Name, Value>& map) {
  std::vector<Value> values;
  values.reserve(map.size());
  for (const auto& [name, value] : map) values.push_back(value);
  return values;
}

std::string RandomId() {
  std::random_device entropy;
  return absl::StrFormat("%08x%08x%08x%08x", entropy(), entropy(), entropy(), entropy());
}

}  // namespace

Registry::Registry(const Resources& resources)
    : resources_(resources), ticker_([this](const std::stop_token& stop) { Tick(stop); }) {}

absl::Status Registry::TakeUpDetached() {
  const absl::StatusOr<std::vector<Key>> keys = resources_.store.ListRunning();
  THALWEG_RETURN_IF_ERROR(keys.status());
  for (const Key& key : *keys) THALWEG_RETURN_IF_ERROR(TakeUp(key));
  return absl::OkStatus();
}

absl::Status Registry::TakeUp(const Key& key) {
  return Submit(key.owner, key.id, command::TakeUp()).status();
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Submit(const std::string& owner, std::string id,
                                                          Command command) {
  if (id.size() > codec::kSessionIdLength) return UnknownSession();
  const auto* attach = std::get_if<command::Attach>(&command);
  // A detached one will be stored, so it needs its lease.
  const bool may_be_stored =
      !id.empty() || (attach && attach->request && attach->request->detach());
  const Key key{owner, Key::Kind::kSession, id.empty() ? RandomId() : std::move(id)};
  for (;;) {
    ScopedLock lock(mutex_);
    if (shutting_down_) return ShuttingDown();
    std::shared_ptr<Session> session;
    if (const auto found = sessions_.find(key); found != sessions_.end()) {
      session = found->second;
    } else if (attach != nullptr && counts_[owner] >= resources_.limits.max_solves) {
      return core::LimitExceeded("", "you have too many solves under way", "--max-solves",
                                 resources_.limits.max_solves);
    } else {
      session = std::make_shared<Session>(resources_, key, may_be_stored,
                                          [this](Session& retired) { Forget(retired); });
      sessions_.emplace(key, session);
      ++counts_[owner];
    }
    lock.Unlock();
    if (session->Submit(command)) return session;
    Forget(*session);
  }
}

void Registry::Deliver(stored::ReplicaMessage message) {
  const Key key{message.owner(), Key::Kind::kSession, message.session_id()};
  Command command = std::move(message);
  // Even a replica that is shutting down has to hear of the solves that it still has.
  if (const std::shared_ptr<Session> session = Resident(key); session && session->Submit(command)) {
    return;
  }
  Submit(key.owner, key.id, std::move(command)).IgnoreError();
}

void Registry::DoubtLeases() {
  for (const std::shared_ptr<Session>& session : Residents()) session->DoubtLease();
}

metrics::Census Registry::TakeCensus() {
  std::map<v1::SessionInfo::State, std::int64_t> counts;
  for (const std::shared_ptr<Session>& session : Residents()) ++counts[session->State()];
  const MemoryBudget::Census memory = resources_.memory.TakeCensus();
  return {.running = counts[v1::SessionInfo::STATE_RUNNING],
          .waiting = counts[v1::SessionInfo::STATE_WAITING],
          .suspended = counts[v1::SessionInfo::STATE_SUSPENDED],
          .queued = memory.waiting,
          .solve_bytes = memory.bytes,
          .data_bytes = resources_.blobs.bytes_in_memory()};
}

void Registry::Enlist(const std::shared_ptr<Listener>& stream) {
  ScopedLock lock(mutex_);
  if (!shutting_down_) {
    unnamed_.emplace(stream.get(), stream);
    return;
  }
  lock.Unlock();
  stream->Dismiss(ShuttingDown());
}

void Registry::Discharge(const Listener& stream) {
  const ScopedLock lock(mutex_);
  unnamed_.erase(&stream);
}

void Registry::Forget(Session& session) {
  const ScopedLock lock(mutex_);
  const auto found = sessions_.find(session.key());
  if (found == sessions_.end() || found->second.get() != &session) return;
  if (--counts_[session.key().owner] == 0) counts_.erase(session.key().owner);
  sessions_.erase(found);
  changed_.notify_all();
}

std::shared_ptr<Session> Registry::Resident(const Key& key) {
  const ScopedLock lock(mutex_);
  const auto found = sessions_.find(key);
  return found == sessions_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<Session>> Registry::Residents() {
  const ScopedLock lock(mutex_);
  return ValuesOf(sessions_);
}

std::vector<std::shared_ptr<Listener>> Registry::Unnamed() {
  const ScopedLock lock(mutex_);
  return ValuesOf(unnamed_);
}

absl::Status Registry::List(const std::string& owner, const std::string& after,
                            v1::ListSessionsResponse& response) {
  using Info = v1::SessionInfo;
  // These come first, so that none is missed as it moves into the store.
  std::map<std::string, Info> page;
  for (const std::shared_ptr<Session>& session : Residents()) {
    if (session->key().owner != owner || session->key().id <= after) continue;
    if (std::optional<Info> info = session->Forecast()) page[session->key().id] = *std::move(info);
  }
  const auto entries = resources_.store.List({owner, Key::Kind::kSession, after}, kPageSize);
  THALWEG_RETURN_IF_ERROR(entries.status());
  for (const Store::Entry& entry : *entries) {
    Info& info = page[entry.id];
    const std::shared_ptr<Session> session = Resident({owner, Key::Kind::kSession, entry.id});
    if (std::optional<Info> live = session ? session->Summary() : std::nullopt) {
      info = *std::move(live);
    } else if (!Decode("summary", entry.summary, info).ok()) {
      info.Clear();
      info.set_session_id(entry.id);
      info.set_state(Info::STATE_DAMAGED);
    } else if (info.state() != Info::STATE_FINISHED && !entry.leased) {
      info.clear_awaited_shards();
      info.set_state(Info::STATE_SUSPENDED);
    }
  }
  for (auto& [id, info] : page) {
    *response.add_sessions() = std::move(info);
    if (response.sessions_size() < kPageSize) continue;
    response.set_next_page_token(id);
    break;
  }
  return absl::OkStatus();
}

bool Registry::ShutDown(std::chrono::seconds patience) {
  ScopedLock lock(mutex_);
  shutting_down_ = true;
  lock.Unlock();
  for (const std::shared_ptr<Listener>& stream : Unnamed()) stream->Dismiss(ShuttingDown());
  for (const std::shared_ptr<Session>& session : Residents()) session->Close();
  lock.Lock();
  return changed_.wait_for(mutex_, patience, [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return sessions_.empty();
  });
}

void Registry::Tick(const std::stop_token& stop) {
  for (std::int64_t tick = 1; Sleep(stop, kTick); ++tick) {
    Guard([&] {
      resources_.memory.Tick(Clock::now());
      resources_.quick.Relieve();
      if (tick % (kHeavyPatience / kTick) == 0) resources_.heavy.Relieve();
      for (const std::shared_ptr<Session>& session : Residents()) session->Tick();
      for (const std::shared_ptr<Listener>& stream : Unnamed()) stream->Wake();
    }).IgnoreError();  // What memory was lacking for is tried again.
    // The allocator would keep what released engines have freed.
    if (tick % (kTrimInterval / kTick) == 0) malloc_trim(32 << 20);
  }
}

}  // namespace thalweg::server
