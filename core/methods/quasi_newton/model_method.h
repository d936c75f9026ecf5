#ifndef THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_METHOD_H_
#define THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_METHOD_H_

#include "core/linalg/bfgs_model.h"
#include "core/methods/method.h"
#include "core/steps/sufficient_decrease.h"

namespace thalweg::core {

// A method that minimizes a BFGS model of the objective over feasible points, asks the oracle at
// the minimizer, and backs up along the segment only if the objective did not fall enough. Nearly
// every step is one call. Subclasses differ in how they minimize the model.
class ModelMethod : public Method {
 public:
  void Start(const Iterate& start, const Sample& probe) override;
  Task<Outcome> Step(Oracles& oracles, Iterate& current) final;
  void Restart(const Iterate& current, const Sample& probe) final;
  void Rescale(const Iterate& current, const Sample& earlier) final;
  void NoteProbe(const Iterate& current, const Sample& probe) override;
  Task<Done> Inherit(Oracles& oracles, const Iterate& start, const Lessons& lessons) override;
  void Bequeath(Lessons& lessons) const override { model_.Recite(lessons.moves, lessons.changes); }
  void Visit(Archive& archive) override;

 protected:
  // Propose() gets the model for the variables of `metric`, or for x itself if that is null.
  ModelMethod(const Setup& setup, BfgsModel::Base base, const Metric* metric, double effort = 1)
      : units_(setup.units), metric_(metric), model_(base, effort, setup.lesson_room) {}

  BfgsModel& model() { return model_; }

  // Once in each step, before any proposal.
  virtual Task<Done> Prepare(Oracles& oracles, const Iterate& current) = 0;

  // Writes a feasible point at which the model is lower than at `current`. Returns a lower bound
  // on the gain of moving there, as SufficientDecrease defines it; not positive if there is none.
  virtual Task<double> Propose(Oracles& oracles, const Iterate& current, BfgsModel& model,
                               Vector& proposal) = 0;

  // Evaluates `trial.x`.
  virtual Task<Done> Query(Oracles& oracles, Sample& trial) = 0;

  // `current` is now the latest trial, which lay `fraction` of the way to the latest proposal.
  virtual void Accepted(Iterate& /*current*/, double /*fraction*/) {}

 private:
  // The model takes in that share of the change of the gradient between the two points.
  void Learn(const Sample& from, const Sample& to, double gain, double share = 1);
  void AdoptUnits();
  Task<double> Try(Oracles& oracles, const Sample& current, bool first);

  const Units& units_;
  const Metric* metric_;

  BfgsModel model_;
  std::int64_t calm_ = 0;  // how many steps in a row have taken their first trial

  SufficientDecrease decrease_;
  Vector proposal_;
  Sample trial_;
  Vector step_;
  Vector change_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_METHOD_H_
