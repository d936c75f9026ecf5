#include "thalweg/sessions.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "gtest/gtest.h"

namespace thalweg {
namespace {

double Rosenbrock(const Vector& x, Vector& gradient) {
  const double valley = x[1] - x[0] * x[0];
  gradient << -400 * x[0] * valley - 2 * (1 - x[0]), 200 * valley;
  return 100 * valley * valley + (1 - x[0]) * (1 - x[0]);
}

// Has a server with --state, on a socket in the same folder.
class SessionsTest : public testing::Test {
 protected:
  SessionsTest() {
    EXPECT_NE(mkdtemp(folder_.data()), nullptr);
    options_.server = "unix:" + folder_ + "/socket";
    Start();
  }

  ~SessionsTest() override {
    Stop(SIGTERM);
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  void Start() {
    std::array<std::string, 4> words = {
        std::filesystem::read_symlink("/proc/self/exe").parent_path() / "thalweg-server",
        "--listen=" + options_.server, "--state=" + folder_, "--log-level=warning"};
    const std::array<char*, 5> arguments = {words[0].data(), words[1].data(), words[2].data(),
                                            words[3].data()};
    ASSERT_EQ(posix_spawn(&process_, arguments[0], nullptr, nullptr, arguments.data(), environ), 0);
    for (int tries = 0; tries < 2000 && !ListSessions(options_).ok(); ++tries) usleep(10'000);
  }

  void Stop(int signal) const {
    kill(process_, signal);
    waitpid(process_, nullptr, 0);
  }

  Options options() const { return options_; }
  const std::string& folder() const { return folder_; }

  static Vector Corner() { return Vector{{-1.2, 1}}; }

 private:
  std::string folder_ = "/tmp/thalweg-test-XXXXXX";
  Options options_;
  pid_t process_ = 0;
};

TEST_F(SessionsTest, ASolveIsResumedForAClientThatComesLater) {
  Options brief = options();
  brief.max_iter = 2;
  const absl::StatusOr<Result> first = Minimize(Function(Rosenbrock), Corner(), brief);
  ASSERT_TRUE(first.ok());
  brief.max_iter = 1000;
  ASSERT_TRUE(ResumeSession(first->session_id, brief).ok());
  const absl::StatusOr<Result> last = Attach(first->session_id, Function(Rosenbrock), options());
  ASSERT_TRUE(last.ok());
  EXPECT_EQ(last->status, StopReason::kConverged);
  EXPECT_EQ(WatchSession(first->session_id, nullptr, options())->calls, last->nfev);
}

// Its runs are slow, and the one with the number `due` calls `event` first.
struct Simulator {
  double operator()(const Vector& x) {
    if (++started == due) event();
    std::this_thread::sleep_for(pause);
    ++finished;
    return (x - Vector::LinSpaced(x.size(), 1, 2)).array().cosh().sum();
  }

  int due = 0;
  std::function<void()> event{};
  std::chrono::milliseconds pause{};
  std::atomic<int> started = 0;
  std::atomic<int> finished = 0;
};

TEST_F(SessionsTest, AnExceptionCostsNoFinishedRun) {
  const Vector start = Vector::Zero(20);
  Simulator sound;
  const Result whole =
      Minimize(CustomObjective{.value = std::ref(sound)}, start, options()).value();
  for (const int workers : {1, 4}) {
    Options named = options();
    named.workers = workers;
    named.request_id = std::to_string(workers);
    Simulator faulty{15, [] { throw std::range_error(""); }};
    const CustomObjective fun{.value = std::ref(faulty)};
    EXPECT_THROW(Minimize(fun, start, named).IgnoreError(), std::range_error);
    EXPECT_EQ(Minimize(fun, start, named).value().x, whole.x);
    EXPECT_EQ(faulty.finished, whole.nfev + 1);  // One shows that it is the same function.
  }
}

TEST_F(SessionsTest, TheTimeLimitStopsABatch) {
  for (const int workers : {1, 4}) {
    Options limited = options();
    limited.workers = workers;
    limited.time_limit = 1;
    Simulator slow{.pause = std::chrono::milliseconds(200)};
    const Result result =
        Minimize(CustomObjective{.value = std::ref(slow)}, Vector::Zero(98), limited).value();
    EXPECT_EQ(ToString(result.status), "time_limit");
    EXPECT_LT(slow.started, 40);
    EXPECT_EQ(result.fun, slow(result.x));
  }
}

TEST_F(SessionsTest, ARestartInMidBatchRepeatsNoRun) {
  Simulator fun{10, [&] { Stop(SIGKILL), Start(); }, std::chrono::milliseconds(5)};
  const Result result =
      Minimize(CustomObjective{.value = std::ref(fun)}, Vector::Zero(20), options()).value();
  EXPECT_TRUE(result.success);
  EXPECT_EQ(fun.started, result.nfev);
}

TEST_F(SessionsTest, AnEarlierResultBringsWhatItsSolveHasLearned) {
  const Vector weights = Vector::LinSpaced(40, 0, 7).array().exp();
  const auto bowl = [&](double shift) -> Function {
    return [&weights, shift](const Vector& x, Vector& gradient) {
      const Vector miss = x - Vector::LinSpaced(40, 1, 2 + shift);
      gradient = weights.cwiseProduct(miss);
      return gradient.dot(miss) / 2;
    };
  };
  const Result earlier = Minimize(bowl(0), Vector::Ones(40), options()).value();
  const Result cold = Minimize(bowl(0.1), earlier.x, options()).value();
  for (const Options& where : {options(), Options()}) {
    const Result warm = Minimize(bowl(0.1), earlier, where).value();
    EXPECT_TRUE(warm.success && warm.warm_started && !cold.warm_started);
    EXPECT_LE((warm.x - cold.x).norm(), 1e-4);
    EXPECT_LT(warm.nfev, cold.nfev);
  }
}

TEST_F(SessionsTest, ARestartGoesUnnoticed) {
  const Result whole = Minimize(Rosenbrock, Corner(), options()).value();
  for (const int signal : {SIGKILL, SIGTERM}) {
    int calls = 0;
    const auto fun = [&](const Vector& x, Vector& gradient) {
      if (++calls == 20) {
        Stop(signal);
        Start();
      }
      return Rosenbrock(x, gradient);
    };
    std::int64_t seen = 0;
    Options watched = options();
    watched.callback = [&](const Iterate& iterate) {
      EXPECT_EQ(iterate.iteration, ++seen);
      return false;
    };
    EXPECT_EQ(Minimize(fun, Corner(), watched).value().x, whole.x);
    EXPECT_EQ(seen, whole.nit);
    EXPECT_TRUE(signal == SIGKILL || calls == whole.nfev) << calls;
  }
}

TEST_F(SessionsTest, ASolveThatAnExceptionLeftIsAttachedAndResumed) {
  Options failing = options();
  failing.max_iter = 9;
  failing.callback = [](const Iterate& iterate) -> bool {
    throw std::runtime_error(iterate.session_id);
  };
  EXPECT_THROW(Minimize(Rosenbrock, Corner(), failing).IgnoreError(), std::runtime_error);
  const std::string id = ListSessions(options()).value().at(0).session_id;

  EXPECT_EQ(Attach(id, Rosenbrock, options()).value().nit, 9);
  Options longer = options();
  longer.max_iter = 1000;
  EXPECT_EQ(Attach(id, Rosenbrock, longer).value().x,
            Minimize(Rosenbrock, Corner(), options()).value().x);
  const Session listed = ListSessions(options()).value().at(0);
  EXPECT_GT(listed.oracle_seconds, 0);
  EXPECT_GT(listed.server_seconds, 0);
  EXPECT_FALSE(listed.waiting_since);
}

TEST_F(SessionsTest, AServerThatIsLostLeavesTheBestPointOnTheError) {
  Options impatient = options();
  impatient.reconnect_time = 0;
  int calls = 0;
  const auto fun = [&](const Vector& x, Vector& gradient) {
    if (++calls == 21) Stop(SIGKILL);
    return Rosenbrock(x, gradient);
  };
  const absl::Status error = Minimize(fun, Corner(), impatient).status();
  Start();
  impatient.max_calls = 20;
  EXPECT_EQ(ErrorResult(error).value_or(Result()).x,
            Minimize(Rosenbrock, Corner(), impatient).value().x);
  EXPECT_FALSE(ErrorResult(Minimize(Rosenbrock, Corner(), {.tol = -1}).status()));
}

TEST_F(SessionsTest, ANamedSolveLastsWithNoServerForAsLongAsItsFunctionIsTheSame) {
  setenv("XDG_STATE_HOME", folder().c_str(), 1);
  const Options named{.request_id = "fit"};
  int calls = 0;
  const auto fun = [&](const Vector& x, Vector& gradient) {
    if (++calls == 20) throw std::runtime_error("");
    return Rosenbrock(x, gradient);
  };
  const auto other = [](const Vector& x, Vector& gradient) { return Rosenbrock(x, gradient) + 1; };
  EXPECT_THROW(Minimize(fun, Corner(), named).IgnoreError(), std::runtime_error);
  EXPECT_EQ(ErrorReason(Minimize(other, Corner(), named).status()), "ID_IN_USE");
  const Result result = Minimize(fun, Corner(), named).value();
  EXPECT_EQ(result.x, Minimize(Rosenbrock, Corner()).value().x);
  EXPECT_EQ(calls, result.nfev + 2);  // The one that threw, and the one that was a check.

  EXPECT_EQ(ListSessions().value().at(0).request_id, "fit");
  EXPECT_TRUE(DeleteSession(result.session_id).ok());
  EXPECT_TRUE(std::filesystem::is_empty(folder() + "/thalweg"));
}

TEST_F(SessionsTest, ADetachedSolveIsWatchedCancelledAndDeleted) {
  Options endless = options();
  endless.step = 1e-12;
  endless.time_limit = 100;
  const std::string id = Submit(Quadratic{Matrix::Identity(2, 2)}, Corner(), endless).value();
  const auto has_moved = [](const Session& session) { return session.latest.iteration > 0; };
  EXPECT_EQ(WatchSession(id, has_moved, options()).value().state, "running");
  EXPECT_EQ(CancelSession(id, options()).value().results.at(0).status, StopReason::kCancelled);
  EXPECT_EQ(WatchSession(id, nullptr, options()).value().status, StopReason::kCancelled);
  EXPECT_TRUE(DeleteSession(id, options()).ok());
  EXPECT_EQ(ErrorReason(DeleteSession(id, options())), "UNKNOWN_SESSION");
  EXPECT_EQ(ErrorReason(Submit(Rosenbrock, Corner(), options()).status()), "INCOMPATIBLE");
}

TEST_F(SessionsTest, WorkersThatStartFirstAnswerForTheirShardsAcrossARestart) {
  Options named = options();
  named.request_id = "sharded";
  int calls = 0;
  const auto restarting = [&](const Vector& x, Vector& gradient) {
    if (++calls == 5) {
      Stop(SIGKILL);
      Start();
    }
    return Rosenbrock(x, gradient);
  };
  const auto twice = [](const Vector& x, Vector& gradient) {
    const double value = Rosenbrock(x, gradient);
    gradient *= 2;
    return 2 * value;
  };
  const Vector expected = Minimize(twice, Corner(), options()).value().x;
  const std::jthread first(
      [&] { EXPECT_EQ(ServeShard(0, Rosenbrock, named).value().x, expected); });
  const std::jthread second(
      [&] { EXPECT_EQ(ServeShard(1, restarting, named).value().x, expected); });
  EXPECT_EQ(Minimize(Sharded{2}, Corner(), named).value().x, expected);
  EXPECT_EQ(ErrorField(ServeShard(2, Rosenbrock, named).status()), "join.shard");
  EXPECT_EQ(ErrorField(Minimize(Sharded{0}, Corner(), options()).status()),
            "problem.objective.client.shards");
}

TEST_F(SessionsTest, AnOracleMayForkAndLaunchPrograms) {
  const auto simulate = [](const Vector& x, Vector& gradient) {
    for (int launch = 0; launch < 5; ++launch) {
      const pid_t child = fork();
      if (child == 0) {
        closefrom(STDERR_FILENO + 1);
        execlp("true", "true", nullptr);
        _exit(1);
      }
      int status = -1;
      waitpid(child, &status, 0);
      EXPECT_EQ(status, 0);
    }
    return Rosenbrock(x, gradient);
  };
  Options once = options();
  once.reconnect_time = 0;
  EXPECT_TRUE(Minimize(simulate, Vector::Zero(2), once).value().success);
}

}  // namespace
}  // namespace thalweg
