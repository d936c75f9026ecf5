// Tells whether a program that takes up a named solve has the functions that the solve began with.

#ifndef THALWEG_SERVER_SESSION_RECHECK_H_
#define THALWEG_SERVER_SESSION_RECHECK_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/runtime/vector.h"
#include "server/engine/stored.pb.h"

namespace thalweg::server {

// Keeps each function's latest reply. The first would show less: at a start of zero, most changes
// to a function's data or weights change nothing.
void AddToWitness(const v1::Query& query, const v1::Answer& answer, core::Index dimension,
                  stored::Witness& witness);

// What a reply's numbers are, which says how exact they can be.
enum class FigureKind : std::uint8_t { kValue, kLevels, kSlopes, kPlace, kPenalty };

// Asks the witness's calls again. Replies that differ from the known ones are asked for once more,
// since only their own scatter can tell noise from change.
class Recheck {
 public:
  Recheck(const stored::Witness& witness, core::Index dimension);

  // Its id is that of no query of a solve.
  const v1::Query& query() const { return query_; }

  // For the answer to query(). True if the functions are the same, false if there is a new query(),
  // and an error that says what differs if they are not.
  absl::StatusOr<bool> Judge(const v1::Answer& answer);

 private:
  // The value or the vector of one call's reply.
  struct Figure {
    double Miss(const core::Vector& draw) const;  // by how much it exceeds what is allowed
    double Allowance(const core::Vector& draw) const;
    absl::Status Changed(const core::Vector& draw) const;

    int call = 0;
    FigureKind kind{};
    double first_size = 0;
    double noise = 0;
    core::Vector known{};

    int draws = 0;  // that were finite
    core::Vector first_draw{};
    double miss = core::kInfinity;  // the least of any draw
    double scatter = 0;             // of the draws around the first
  };

  void Add(Figure figure, const v1::Reply& known);
  core::Vector Read(const Figure& figure, const v1::Reply& reply) const;

  core::Index dimension_;
  v1::Query query_;
  std::vector<Figure> open_;  // that have yet to agree
  int rounds_ = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_RECHECK_H_
