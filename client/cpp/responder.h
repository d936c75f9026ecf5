#ifndef THALWEG_CLIENT_CPP_RESPONDER_H_
#define THALWEG_CLIENT_CPP_RESPONDER_H_

#include <deque>
#include <utility>

#include "absl/status/status.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::internal {

// Answers queries with the user's functions.
class Responder {
 public:
  Responder(const Objective& fun, const Options& options, Eigen::Index dimension);

  void Respond(const v1::Query& query, v1::Answer& answer);

 private:
  // Leaves the reply's vector in `output` too. False for an oracle that was not declared.
  bool Make(const v1::Call& call, const Vector& input, Vector& output, v1::Reply& reply);
  void Evaluate(const Vector& x, bool chained, Vector& gradient, v1::Reply& reply);

  struct Evaluation {
    Vector x;
    double value;
    Vector gradient;
  };

  const Function* function_;
  const CustomSet* set_;
  const CustomPenalty* penalty_;
  Eigen::Index dimension_;
  std::deque<Evaluation> recent_;
};

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_RESPONDER_H_
