#include <cmath>
#include <iostream>

#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/scores.h"
#include "client/cli/formats/text.h"
#include "client/cli/output_file.h"
#include "nlohmann/json.hpp"

namespace thalweg::cli {
namespace {

// Turns the scores of a model into what it predicts. A score of NaN is a row that was skipped.
class Predictions {
 public:
  Predictions(const SavedModel& model, std::vector<double> scores)
      : classes_(model.classes),
        has_probabilities_(model.loss == "logistic"),
        scores_(std::move(scores)) {
    for (const std::string& label : classes_) {
      const std::optional<double> number = ParseNumber(label);
      if (number && FormatNumber(*number) == label) numbers_.push_back(*number);
    }
  }

  bool are_numbers() const { return numbers_.size() == classes_.size(); }

  void WriteCsv(std::ostream& out, bool to_terminal) const {
    out << (has_probabilities_ ? "prediction,probability\n" : "prediction\n");
    for (const double score : scores_) {
      if (std::isnan(score)) {
        out << (has_probabilities_ ? "NA,NA\n" : "NA\n");
        continue;
      }
      const std::string cell =
          are_numbers() ? FormatNumber(Number(score)) : ToCsvCell(Label(score));
      out << (to_terminal ? Printable(cell) : cell);
      if (has_probabilities_) out << ',' << FormatNumber(Probability(score));
      out << '\n';
    }
  }

  void WriteJson(std::ostream& out) const {
    using Json = nlohmann::ordered_json;
    Json::array_t predictions;
    Json::array_t probabilities;
    for (const double score : scores_) {
      predictions.push_back(are_numbers() || std::isnan(score) ? Json(Number(score))
                                                               : Json(Label(score)));
      if (has_probabilities_) probabilities.emplace_back(Probability(score));
    }
    Json object;
    if (!classes_.empty()) object["positive_class"] = classes_[1];
    object["predictions"] = std::move(predictions);
    if (has_probabilities_) object["probabilities"] = std::move(probabilities);
    out << object.dump(-1, ' ', false, Json::error_handler_t::replace) << '\n';
  }

  void WriteArray(std::ostream& out) const {
    std::vector<double> numbers = scores_;
    for (double& number : numbers) number = Number(number);
    WriteNpy(numbers, 0, out);
  }

 private:
  static double Probability(double score) { return 1 / (1 + std::exp(-score)); }
  const std::string& Label(double score) const { return classes_[score > 0 ? 1 : 0]; }
  double Number(double score) const {
    return classes_.empty() || std::isnan(score) ? score : numbers_[score > 0 ? 1 : 0];
  }

  std::vector<std::string> classes_;
  std::vector<double> numbers_;  // those of the classes that are numbers
  bool has_probabilities_;
  std::vector<double> scores_;
};

absl::StatusOr<Predictions> Predict(const PredictFlags& flags) {
  // What the command wrote is UTF-8, whatever --encoding says of the data.
  const absl::StatusOr<Document> saved = OpenDocument(flags.model, {}, Note);
  if (!saved.ok()) return saved.status();
  const absl::StatusOr<SavedModel> model = ReadSavedModel(*saved);
  if (!model.ok()) return model.status();
  const absl::StatusOr<Document> data = OpenDocument(flags.file, flags.reading, Note);
  if (!data.ok()) return data.status();
  absl::StatusOr<std::vector<double>> scores = ReadScores(*model, *data, flags.reading);
  if (!scores.ok()) return scores.status();
  return Predictions(*model, *std::move(scores));
}

absl::Status SavePredictions(const Predictions& predictions, const std::string& path) {
  const OutputFormat format = FormatOfName(path);
  if (format == OutputFormat::kNpy && !predictions.are_numbers()) {
    return absl::InvalidArgumentError("the classes are text, so --out needs .csv or .json");
  }
  return SaveFile(path, [&](std::ostream& out) {
    if (format == OutputFormat::kCsv) predictions.WriteCsv(out, /*to_terminal=*/false);
    if (format == OutputFormat::kJson) predictions.WriteJson(out);
    if (format == OutputFormat::kNpy) predictions.WriteArray(out);
  });
}

}  // namespace

ExitStatus RunPredict(const PredictFlags& flags) {
  if (flags.json && flags.out == "-") {
    return Complain(absl::InvalidArgumentError("--json and --out - cannot share standard output"));
  }
  absl::Status status = CheckWritable("--out", flags.out, {flags.model, flags.file});
  if (!status.ok()) return Complain(status);
  const absl::StatusOr<Predictions> predictions = Predict(flags);
  if (!predictions.ok()) return Complain(predictions.status());
  const bool to_file = !flags.out.empty() && flags.out != "-";
  if (to_file) status = SavePredictions(*predictions, flags.out);
  if (flags.json) {
    predictions->WriteJson(std::cout);
  } else if (!to_file) {
    predictions->WriteCsv(std::cout, /*to_terminal=*/flags.out.empty());
  }
  if (!std::cout.flush()) status.Update(absl::DataLossError("cannot write to standard output"));
  return status.ok() ? kSuccess : Complain(status);
}

}  // namespace thalweg::cli
