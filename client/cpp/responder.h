#ifndef THALWEG_CLIENT_CPP_RESPONDER_H_
#define THALWEG_CLIENT_CPP_RESPONDER_H_

#include <deque>
#include <vector>

#include "client/cpp/runner.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Answers queries with the user's functions.
class Responder {
 public:
  Responder(const Objective& fun, const Options& options, const v1::Opened& opened);

  bool has_oracles() const;

  // `answer` may hold an earlier one, whose storage is used again.
  void Respond(const v1::Query& query, v1::Answer& answer);

 private:
  // Sets `input_` from a call that has no `result_of`. False if the call makes no sense.
  bool ReadInput(const v1::Query& query, const v1::Call& call);

  // With float32 it is rounded, however it came.
  const Vector& AsObjectiveSees(const v1::Call& call, const Vector* x);

  // Each leaves the reply's vector in `output`, and is false for an oracle that it does not have.
  bool Run(const v1::Call& call, const Vector& x, bool ready, Vector& output, v1::Reply& reply);
  bool AskSet(const v1::Call& call, const Vector& v, Vector& output) const;
  bool AskPenalty(const v1::Call& call, const Vector& v, Vector& output, v1::Reply& reply) const;

  // If there are workers, they make the calls that wait for no other. It says which those were.
  std::vector<bool> RunSideBySide(const v1::Query& query, v1::Answer& answer);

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
  std::vector<Vector> outputs_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_RESPONDER_H_
