#ifndef THALWEG_CLIENT_CPP_RESPONDER_H_
#define THALWEG_CLIENT_CPP_RESPONDER_H_

#include <cstdint>
#include <deque>
#include <vector>

#include "client/cpp/batch.h"
#include "client/cpp/runner.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Answers queries with the user's functions.
class Responder {
 public:
  Responder(const Objective& fun, const Options& options, const v1::Opened& opened);

  bool has_oracles() const;

  // `answer` may hold an earlier one, whose storage is used again. False if the query was
  // withdrawn, and has no answer.
  bool Respond(const v1::Query& query, v1::Answer& answer, Courier& courier);

 private:
  // Where a reply comes from.
  enum class Source : std::uint8_t { kNoneYet, kServer, kWorker };

  // Those that the server already has.
  void TakeStored(const v1::Query& query, v1::Answer& answer);

  void RunInTurn(const v1::Query& query, v1::Answer& answer, Batch& batch);
  void WriteVector(const Vector& output, v1::Reply& reply) const;

  // Sets `input_` from a call that has no `result_of`. False if the call makes no sense.
  bool ReadInput(const v1::Query& query, const v1::Call& call);

  // With float32 it is rounded, however it came.
  const Vector& AsObjectiveSees(const v1::Call& call, const Vector* x);

  // Each leaves the reply's vector in `output`, and is false for an oracle that it does not have.
  bool Run(const v1::Call& call, const Vector& x, bool ready, Vector& output, v1::Reply& reply);
  bool AskSet(const v1::Call& call, const Vector& v, Vector& output) const;
  bool AskPenalty(const v1::Call& call, const Vector& v, Vector& output, v1::Reply& reply) const;

  // If there are workers, they make the calls that wait for no other.
  void RunSideBySide(const v1::Query& query, v1::Answer& answer, Batch& batch);

  struct Evaluation {
    Vector x;
    double value;
    Vector gradient;
  };

  Runner runner_;

  // Empty where the part is built in.
  CustomSet set_;
  CustomPenalty penalty_;
  Eigen::Index dimension_;
  bool float32_;
  std::deque<Evaluation> recent_;

  // Kept for their storage.
  Vector input_;
  Vector previous_;  // the point of the latest run
  std::vector<Vector> outputs_;
  std::vector<Source> sources_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_RESPONDER_H_
