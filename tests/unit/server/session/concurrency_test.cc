// Many threads at once on the sessions, the pools and the stores. It is meant for ThreadSanitizer
// too.

#include <random>
#include <string>
#include <thread>
#include <vector>

#include "core/data/parallel.h"
#include "gtest/gtest.h"
#include "server/ops/log.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

constexpr int kIterations = 40;

class ConcurrencyTest : public testing::Test {
 protected:
  ConcurrencyTest() {
    ConfigureLog("warning", "text");
    core::LimitThreads(1);  // The sanitizer cannot see oneTBB's synchronization.
  }

  // Drops its stream at random, and pauses for so long that its engine is released. Returns the
  // result.
  std::string SolveFitfully(const std::string& id, unsigned seed) {
    std::mt19937 random(seed);
    v1::SolveRequest request = QuarticRequest(kIterations);
    request.set_request_id(id);
    std::int64_t seen = 0;
    std::int64_t iterations = 0;
    for (;;) {
      const auto probe = std::make_shared<Probe>();
      const auto session = rig_.registry
                               .Submit("", id,
                                       command::Attach{.listener = probe,
                                                       .request = request,
                                                       .events_seen = seen,
                                                       .report_every = 1})
                               .value();
      while (!probe->admitted) std::this_thread::yield();
      for (v1::ServerMessage message; seed == 0 || random() % 8 != 0; message.Clear()) {
        while (!session->Next(*probe, message)) std::this_thread::yield();
        if (seed != 0 && random() % 10 == 0) break;  // lost on its way
        seen = message.events();
        for (const v1::Iterate& iterate : message.iterates()) {
          EXPECT_EQ(iterate.iteration(), ++iterations);
        }
        if (message.has_result()) {
          session->Leave(*probe);
          return message.result().SerializeAsString();
        }
        if (random() % 30 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(120));
        if (message.has_query()) {
          EXPECT_TRUE(session->Answer(*probe, AnswerQuartic(message.query())).ok());
        }
      }
      if (random() % 2 == 0) session->Leave(*probe);
    }
  }

  void Pry(const std::stop_token& stop) {
    for (int round = 0; !stop.stop_requested(); ++round) {
      const auto probe = std::make_shared<Probe>();
      const auto session =
          rig_.registry.Submit("", std::to_string(round % 7), command::Watch{probe}).value();
      while (!probe->admitted && !probe->dismissed) std::this_thread::yield();
      session->Describe();
      session->Leave(*probe);
      v1::ListSessionsResponse list;
      EXPECT_TRUE(rig_.registry.List("", "", list).ok());
    }
  }

  Rig& rig() { return rig_; }

 private:
  Rig rig_{{.max_data_memory = 1 << 16}};
};

TEST_F(ConcurrencyTest, FitfulClientsAndWatchersChangeNoResult) {
  const std::string expected = SolveFitfully("calm", 0);
  const std::jthread watcher([&](const std::stop_token& stop) { Pry(stop); });
  std::vector<std::jthread> clients;
  for (unsigned k = 1; k < 7; ++k) {
    clients.emplace_back([&, k] { EXPECT_EQ(SolveFitfully(std::to_string(k), k), expected); });
  }
}

TEST_F(ConcurrencyTest, ABusySolveIsCancelledAndDeletedFromSeveralSides) {
  v1::SolveRequest request;
  request.mutable_problem()->mutable_objective()->mutable_linear()->mutable_c()->add_values(1);
  request.mutable_method()->mutable_step()->set_constant(1e-12);
  request.mutable_stopping()->set_time_limit_seconds(100);
  request.set_detach(true);
  for (int round = 0; round < 30; ++round) {
    const std::string id = std::to_string(round);
    const auto submit = [&](const auto& make) {
      const auto probe = std::make_shared<Probe>();
      const auto session = rig().registry.Submit("", id, make(probe)).value();
      while (!probe->admitted && !probe->dismissed) std::this_thread::yield();
      std::this_thread::sleep_for(std::chrono::milliseconds(round % 4));
      session->Leave(*probe);
    };
    submit([&](const auto& probe) { return command::Attach{probe, request}; });
    const std::jthread canceller(
        [&] { submit([](const auto& probe) { return command::Watch{probe, true}; }); });
    submit([](const auto& probe) { return command::Delete{probe}; });
  }
  v1::ListSessionsResponse list;
  EXPECT_TRUE(rig().registry.List("", "", list).ok());
  EXPECT_EQ(list.sessions_size(), 0);
  EXPECT_TRUE(rig().registry.ShutDown(std::chrono::seconds(60)));
}

TEST_F(ConcurrencyTest, BlobsStayWholeWhileOthersPushThemOut) {
  std::vector<std::jthread> users(4);
  for (char user = 0; std::jthread & thread : users) {
    thread = std::jthread([this, fill = user++] {
      for (int round = 0; round < 300; ++round) {
        const std::string bytes(8000 + round % 9, static_cast<char>(fill % 2));
        const auto blob = rig().blobs.Put("", bytes).value();
        EXPECT_EQ(rig().blobs.Find("", blob->name()).value()->bytes(), bytes);
      }
    });
  }
}

}  // namespace
}  // namespace thalweg::server
