#include "core/point/responses.h"

namespace thalweg::core {

Response Response::Rows(Index first, Index count) const {
  return {values.segment(first, count), slopes.middleRows(first, count),
          noise.segment(first, count), leverage};
}

void Response::Append(const Response& more) {
  values = Joined(values, more.values);
  noise = Joined(noise, more.noise);
  slopes = Stack(slopes, more.slopes);
  if (leverage.size() == 0 || more.leverage.any()) leverage = more.leverage;
}

void Response::Visit(Archive& archive) {
  archive.Field("values", values);
  VisitSparse(archive, "slopes", slopes);
  archive.Field("noise", noise, values.size());
  archive.Field("leverage", leverage);
}

void Responses::Visit(Archive& archive) {
  archive.Field("residuals", residuals);
  archive.Field("constraints", constraints);
  archive.Field("lower", lower, constraints.size());
  archive.Field("upper", upper, constraints.size());
}

}  // namespace thalweg::core
