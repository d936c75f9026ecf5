// The C++ half of wire.py.
//
//   wire_bench echo                               serves echoes until its input ends
//   wire_bench bare|solve|solve32 ADDRESS N COUNT  prints the seconds that a round trip takes

#include <chrono>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "grpc/grpc.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/server_builder.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.grpc.pb.h"

namespace thalweg {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr int kWarmUp = 5;

// Returns the vector of each answer as that of a query.
class Echo final : public grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage> {
 public:
  Echo() { StartRead(&in_); }

  void OnReadDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::OK);
    out_.Clear();
    out_.mutable_query()->add_calls()->mutable_vector()->Swap(
        in_.mutable_answer()->mutable_replies(0)->mutable_vector());
    StartWrite(&out_);
  }

  void OnWriteDone(bool ok) override { ok ? StartRead(&in_) : Finish(grpc::Status::OK); }
  void OnDone() override { delete this; }

 private:
  v1::ClientMessage in_;
  v1::ServerMessage out_;
};

class EchoService final : public v1::Optimizer::CallbackService {
 public:
  grpc::ServerBidiReactor<v1::ClientMessage, v1::ServerMessage>* RunSession(
      grpc::CallbackServerContext* /*context*/) override {
    return new Echo;
  }
};

void ServeEchoes() {
  EchoService service;
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.SetMaxReceiveMessageSize(-1);
  builder.RegisterService(&service);
  const auto server = builder.BuildAndStart();
  std::cout << "127.0.0.1:" << port << '\n' << std::flush;
  std::cin.get();
  server->Shutdown();
}

double TimeEchoes(const std::string& address, int n, int count) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  const auto stub = v1::Optimizer::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext context;
  const auto stream = stub->RunSession(&context);
  v1::ClientMessage out;
  v1::ServerMessage in;
  out.mutable_answer()->add_replies()->mutable_vector()->mutable_float64()->resize(sizeof(double) *
                                                                                   n);
  Clock::time_point start;
  for (int i = -kWarmUp; i < count; ++i) {
    if (i == 0) start = Clock::now();
    if (!stream->Write(out) || !stream->Read(&in)) return -1;
  }
  const Seconds elapsed = Clock::now() - start;
  stream->WritesDone();
  return stream->Finish().ok() ? elapsed.count() / count : -1;
}

// The time between leaving the oracle and being in it again.
double TimeSteps(const std::string& address, int n, int count, bool float32) {
  int calls = -kWarmUp;
  Seconds away{};
  Clock::time_point left;
  const auto fun = [&](const Vector& x, Vector& gradient) {
    if (calls++ >= 0) away += Clock::now() - left;
    gradient = x;
    const double value = x.squaredNorm() / 2;
    left = Clock::now();
    return value;
  };
  const absl::StatusOr<Result> result = Minimize(fun, Vector::LinSpaced(n, 1, 2),
                                                 {.method = "projected-gradient",
                                                  .max_calls = kWarmUp + count,
                                                  .server = address,
                                                  .step = 1e-4,
                                                  .float32 = float32});
  if (!result.ok()) std::cerr << result.status() << '\n';
  return calls == count ? away.count() / count : -1;
}

int Main(const std::vector<std::string>& words) {
  if (words.size() == 1 && words[0] == "echo") {
    ServeEchoes();
    return 0;
  }
  if (words.size() != 4) return 2;
  const int n = std::stoi(words[2]);
  const int count = std::stoi(words[3]);
  const double seconds = words[0] == "bare" ? TimeEchoes(words[1], n, count)
                                            : TimeSteps(words[1], n, count, words[0] == "solve32");
  std::cout << seconds << '\n';
  return seconds > 0 ? 0 : 1;
}

}  // namespace
}  // namespace thalweg

int main(int argc, char** argv) {
  // Never undone: after a large write, shutting the library down waits ten seconds for a poller.
  grpc_init();
  return thalweg::Main({argv + 1, argv + argc});
}
