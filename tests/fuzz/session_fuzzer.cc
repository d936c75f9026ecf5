// Whatever several clients send to a solve, in whatever order, its events only go forward and the
// server is left with nothing in memory.

#include <array>
#include <cstdlib>

#include "server/ops/log.h"
#include "tests/fuzz/random_message.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

struct Client {
  std::shared_ptr<Probe> probe;
  std::shared_ptr<Session> session;
  v1::Query query;
  std::int64_t seen = 0;

  void Leave() {
    if (session) session->Leave(*probe);
    *this = {};
  }
};

Command ChooseCommand(FuzzedDataProvider& bytes, const Client& client) {
  const int kind = bytes.ConsumeIntegralInRange(0, 5);
  if (kind == 4) return command::Watch{client.probe, bytes.ConsumeBool()};
  if (kind == 5) return command::Delete{client.probe};
  command::Attach attach{.listener = client.probe,
                         .report_every = bytes.ConsumeIntegralInRange(0, 2)};
  if (kind < 2) {
    attach.request = QuarticRequest(3 + kind);
    if (!bytes.ConsumeBool()) attach.request->set_request_id("name");
    if (bytes.ConsumeBool()) attach.lessons.emplace();
    attach.rechecks = bytes.ConsumeBool();
    attach.wants_best = bytes.ConsumeBool();
  } else {
    attach.events_seen = bytes.ConsumeIntegralInRange(0, 12);
    if (kind == 3) attach.resume.emplace().set_max_iterations(bytes.ConsumeIntegralInRange(0, 9));
  }
  return attach;
}

void Read(Client& client) {
  for (v1::ServerMessage message; client.session->Next(*client.probe, message); message.Clear()) {
    if (message.events() < std::exchange(client.seen, message.events())) std::abort();
    if (message.has_query()) client.query = message.query();
    if (message.has_result()) return;
  }
}

void Act(FuzzedDataProvider& bytes, Client& client) {
  Session& session = *client.session;
  switch (bytes.ConsumeIntegralInRange(0, 9)) {
    case 2: {
      v1::PartialAnswer part;
      part.set_query_id(client.query.id() + bytes.ConsumeIntegralInRange(0, 1));
      FillAtRandom(bytes, 3, (*part.mutable_replies())[bytes.ConsumeIntegralInRange(0, 2)]);
      return session.AnswerInPart(*client.probe, part).IgnoreError();
    }
    case 3: {
      v1::Answer answer = AnswerQuartic(client.query);
      FillAtRandom(bytes, 3, answer);
      return session.Answer(*client.probe, answer).IgnoreError();
    }
    case 4:
      return session.Acknowledge(*client.probe, bytes.ConsumeIntegral<std::int8_t>());
    case 5:
      return session.Stop(*client.probe, {core::StopReason::kCancelled, ""});
    case 6:
      return session.EndOfInput(*client.probe);
    case 7:
      session.Describe();
      return session.Tick();
    case 8:
      return client.Leave();
    default:
      Read(client);
      session.Answer(*client.probe, AnswerQuartic(client.query)).IgnoreError();
  }
}

void Fuzz(FuzzedDataProvider& bytes) {
  ConfigureLog("off", "text");
  Rig rig;
  std::array<Client, 3> clients;
  for (int step = 0; step < 100 && bytes.remaining_bytes() > 0; ++step) {
    Client& client = clients[bytes.ConsumeIntegralInRange<std::size_t>(0, clients.size() - 1)];
    if (client.session) {
      Act(bytes, client);
    } else {
      client.probe = std::make_shared<Probe>();
      client.session = rig.registry.Submit("", "id", ChooseCommand(bytes, client)).value();
    }
    if (!bytes.ConsumeBool() || !client.probe || !client.probe->admitted) rig.Settle();
  }
  rig.Settle();
  for (Client& client : clients) {
    if (client.probe && client.probe->code == absl::StatusCode::kInternal) std::abort();
    client.Leave();
  }
  if (!rig.registry.ShutDown(std::chrono::seconds(20))) std::abort();
}

}  // namespace
}  // namespace thalweg::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider bytes(data, size);
  thalweg::server::Fuzz(bytes);
  return 0;
}
