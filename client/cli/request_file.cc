#include "client/cli/request_file.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "client/cli/delivery.h"
#include "client/cli/formats/json_text.h"
#include "client/cli/formats/text.h"
#include "client/cpp/solve.h"
#include "google/protobuf/util/json_util.h"

namespace thalweg::cli {
namespace {

bool AsksClient(const v1::Problem& problem) {
  return problem.objective().has_client() || problem.constraint().has_client() ||
         problem.penalty().has_client() ||
         std::ranges::any_of(problem.objective().sum().terms(), [](const v1::Sum::Term& term) {
           return term.objective().has_client();
         });
}

absl::StatusOr<v1::SolveRequest> ParseRequest(const Document& document) {
  v1::SolveRequest request;
  const auto status = google::protobuf::util::JsonStringToMessage(document.content, &request);
  if (!status.ok()) {
    // Protobuf does not say on which line the syntax is wrong.
    if (const auto json = ParseJson(document); !json.ok()) return json.status();
    return document.source.Error(
        kNoLine, "this is no SolveRequest: ",
        Printable(absl::StripAsciiWhitespace(std::string(status.message()))));
  }
  if (AsksClient(request.problem())) {
    return document.source.Error(kNoLine,
                                 "the command has no functions of its own, so no part of "
                                 "the problem can be `client`");
  }
  return request;
}

}  // namespace

absl::StatusOr<Report> SolveRequestFile(const Document& document, const Options& options,
                                        bool detach) {
  absl::StatusOr<v1::SolveRequest> request = ParseRequest(document);
  if (!request.ok()) return request.status();
  v1::Reporting& reporting = *request->mutable_reporting();
  reporting.set_every(options.report_every);
  reporting.set_omit_x(true);
  reporting.set_store_x(false);

  if (request->detach() && !detach) {
    return document.source.Error(kNoLine, "the request has `detach`, so give --detach");
  }
  request->set_detach(detach);

  const bool is_path = request->has_path() && request->path().folds() == 0;
  internal::Results results = internal::Solve(*std::move(request), {}, options);
  if (!results.ok()) return results.status();
  return ReportOf(*std::move(results), is_path);
}

}  // namespace thalweg::cli
