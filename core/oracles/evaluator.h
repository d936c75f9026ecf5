#ifndef THALWEG_CORE_ORACLES_EVALUATOR_H_
#define THALWEG_CORE_ORACLES_EVALUATOR_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/oracles/finite_differences.h"

namespace thalweg::core {

class Oracles;

// Evaluates a point that takes more than a call or two: one with finite differences, residuals or
// nonlinear constraints. All functions are asked at the same points and in the same query, since
// one run of a simulator usually gives them all.
class Evaluator final : private ValueSource {
 public:
  static bool IsNeeded(const Problem& problem);

  Evaluator(const Problem& problem, Oracles& oracles, Noise& noise);

  // For Evaluate(), Glance() and Complete(). Returns what was not finite, if anything was.
  Task<std::string> Run(const Call& call);

  // Sets the value alone, if these `values` answer a call for the objective at the point itself.
  bool Glimpse(const RemoteCall& call, std::span<const Vector> bases, const Vector& values,
               Sample& at) const;

  // Null if the client gives all derivatives.
  FiniteDifferences* differences() { return differences_ ? &*differences_ : nullptr; }

  void Visit(Archive& archive);

 private:
  // The objective's value, its residuals, or one of the constraints.
  struct Part {
    Oracle values;
    std::optional<Oracle> slopes;         // if it has no finite differences
    int index = 0;                        // of a constraint
    Index rows = 0;                       // 0 until the first reply has shown
    const SparseRows* pattern = nullptr;  // if one is declared

    // At the latest point, as they come.
    Vector latest{};
    Vector derivative{};
    SparseRows sparse{};  // in its place

    bool IsScalar() const { return values != Oracle::kResiduals && values != Oracle::kConstraint; }
    std::string Name() const;
    SparseRows Pattern() const;  // with a row for each value
  };

  Task<std::vector<Vector>> Ask(std::span<const Vector> bases,
                                std::span<const Variation> points) override;

  void AddCalls(const Vector& x, bool values, bool slopes);
  void AddValueCall(const Part& part, RemoteCall call, Vector& reply);
  Task<Response> TakeDifferences(FiniteDifferences& differences, const Vector& x, bool values);
  Task<bool> Admit(Part& part, const Vector& reply);
  std::string CheckLength(const Part& part, Index length) const;
  std::string CheckRoom() const;
  std::string ReadSlopes(const Part& part, SparseRows& slopes) const;
  Task<Done> Compose(const Response& differenced, Sample& at, std::string& fault);
  void SetValue(const Vector& values, Sample& at) const;
  void SetObjective(const Part& part, Response response, Responses& responses, Sample& at);
  void AddConstraint(const Part& part, const Response& response, Responses& responses) const;

  const Problem& problem_;
  Oracles& oracles_;
  Noise& noise_;
  std::vector<Part> parts_;
  std::optional<FiniteDifferences> differences_;
  std::optional<Grouping> grouping_;
  std::vector<RemoteCall> query_;  // that has yet to be sent
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_EVALUATOR_H_
