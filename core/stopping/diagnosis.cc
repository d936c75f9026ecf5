#include "core/stopping/diagnosis.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace thalweg::core {

namespace {

// Within this share of its size, x has most likely arrived, and only the tolerance is too much.
constexpr double kNearlyThere = 1e-2;

absl::string_view Advise(const Halt& stall, const Problem& problem, const Assessment& assessment) {
  if (stall.cause == Cause::kNotFinite) {
    return "add bounds that keep x where the function is defined";
  }
  if (problem.GradientSource() == Oracle::kValue) {
    return "finite differences are too inexact to go further; give a gradient, or raise the "
           "tolerance";
  }
  if (problem.constants.nonsmooth) return "raise the tolerance, or try another method";
  if (assessment.at_rounding || assessment.distance < kNearlyThere) {
    return "rounding, noise or a kink hides further progress; raise the tolerance, or declare a "
           "function with kinks as nonsmooth";
  }
  return "give the typical size of each variable as x_scale, declare a function with kinks as "
         "nonsmooth, or try another start";
}

}  // namespace

std::string ExplainStall(const Halt& stall, const Problem& problem, const Noise& noise,
                         const Assessment& assessment) {
  std::string message = stall.message;
  if (assessment.distance < 1) {
    absl::StrAppendFormat(&message, ", and x[%d] may still be off by %.1g of its size",
                          assessment.worst, assessment.distance);
  }
  if (noise.measured() > 0 && stall.cause != Cause::kNotFinite) {
    return absl::StrFormat(
        "%s; noise of about %.1g in the values hides further progress, so raise the "
        "tolerance or make the function more exact",
        message, noise.measured());
  }
  return absl::StrCat(message, "; ", Advise(stall, problem, assessment));
}

std::string ExplainShortfall(const Iterate& point, double shortfall) {
  return absl::StrFormat(
      "the linear oracle (lmo) is inexact by up to %.1g, so it shows only that the objective is "
      "within %.2g of its minimum; make it more exact, or ask for no more than that",
      shortfall * Norm(point.gradient), point.certificate);
}

}  // namespace thalweg::core
