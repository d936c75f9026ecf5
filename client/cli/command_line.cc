#include "client/cli/command_line.h"

#include <cmath>
#include <functional>
#include <utility>

#include "CLI/App.hpp"
#include "CLI/Config.hpp"
#include "CLI/Formatter.hpp"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/source.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr char kExamples[] = R"(Examples:
  thalweg solve houses.csv --loss squared --target price --intercept
  thalweg solve houses.csv --loss squared --intercept --standardize --cv 5 --save m.json
  thalweg predict m.json new.csv
  thalweg solve train.svm.gz --loss logistic --l1 0.001 --out weights.csv
  thalweg solve X.npy --rhs y.npy --path 20 --intercept --json
  thalweg solve A.mtx --rhs b.mtx --set nonnegative
  thalweg solve ratings.csv --loss completion --set nuclear-ball:500 --out filled.csv
  thalweg solve request.json
  thalweg watch $(thalweg solve big.svm --loss hinge --l2 1e-4 --detach)

Exit status: 0 converged, 1 ended otherwise, 2 bad usage or input.)";

constexpr std::int64_t kLargest = 1'000'000'000'000'000;

template <class Value>
using Words = std::vector<std::pair<std::string, Value>>;

// Adds flags under one heading of the help. CLI11's own conversions would take "nan" for a weight
// and "010" for eight.
class Section {
 public:
  Section(CLI::App& app, std::string heading) : app_(app), heading_(std::move(heading)) {}

  void Switch(const std::string& name, bool& field, const std::string& help) {
    app_.add_flag(name, field, help)->group(heading_);
  }

  // `take` stores the value, or returns false if it is not what `rule` says.
  void Parsed(const std::string& name, const std::string& value, const std::string& rule,
              const std::function<bool(const std::string&)>& take, const std::string& help) {
    const auto check = [=](const std::string& text) {
      if (!take(text)) throw CLI::ValidationError(name + " takes " + rule + ", not " + Quote(text));
    };
    app_.add_option_function<std::string>(name, check, help)->type_name(value)->group(heading_);
  }

  void Text(const std::string& name, const std::string& value, std::string& field,
            const std::string& help) {
    const auto take = [&field](const std::string& text) { return !(field = text).empty(); };
    Parsed(name, value, "a value", take, help);
  }

  void List(const std::string& name, std::vector<std::string>& field, const std::string& help) {
    app_.add_option(name, field, help)->allow_extra_args(false)->type_name("LIST")->group(heading_);
  }

  void Number(const std::string& name, const std::string& value, std::optional<double>& field,
              const std::string& help) {
    const auto take = [&field](const std::string& text) {
      field = ParseNumber(text);
      return field >= 0;
    };
    Parsed(name, value, "a number of at least 0", take, help);
  }

  template <class Field>
  void Whole(const std::string& name, Field& field, std::int64_t least, std::int64_t most,
             const std::string& help) {
    const auto take = [&field, least, most](const std::string& text) {
      const double number = ParseNumber(text).value_or(-1);
      if (number != std::floor(number) || std::abs(number) > 0x1p62) return false;
      const auto whole = static_cast<std::int64_t>(number);
      field = whole;
      return whole >= least && whole <= most;
    };
    Parsed(name, "N", absl::StrCat("a whole number from ", least, " to ", most), take, help);
  }

  // The help lists the words after `help`.
  template <class Value>
  void Choice(const std::string& name, const std::string& value, std::optional<Value>& field,
              const Words<Value>& words, const std::string& help) {
    const std::string list =
        absl::StrJoin(words, ", ", [](std::string* out, const auto& word) { *out += word.first; });
    const auto take = [&field, words](const std::string& text) {
      for (const auto& [word, meaning] : words) {
        if (SameLetters(text, word)) field = meaning;
      }
      return field.has_value();
    };
    Parsed(name, value, "one of " + list, take, help + list);
  }

 private:
  CLI::App& app_;
  std::string heading_;
};

void AddProblem(Section section, SolveFlags& flags) {
  Words<Loss> losses;
  for (const char* name : kLossNames) losses.emplace_back(name, static_cast<Loss>(losses.size()));
  section.Choice("--loss", "LOSS", flags.loss, losses, "");
  section.Text("--rhs", "FILE", flags.rhs,
               "The targets, or b in x'Ax/2 - b'x; the loss is then "
               "squared by default");
  section.Switch("--intercept", flags.intercept, "Add a constant term, free of penalty and set");
  section.Whole("--degree", flags.degree, 1, 100, "Fit the powers of each column up to this");
  section.Number("--delta", "D", flags.delta, "Where huber turns from squared to linear (1)");
  section.Number("--l1", "W", flags.l1, "Add W times the sum of |x[i]|");
  section.Number("--l2", "W", flags.l2, "Add W/2 times the sum of x[i]^2");
  section.Text("--set", "SET", flags.set,
               "nonnegative, box:LOW:HIGH, simplex[:TOTAL], l1-ball:R, l2-ball:R, nuclear-ball:R");
  section.Whole("--path", flags.path, 1, 10'000,
                "Solve for N falling l1 weights, from the one that makes x zero");
  section.Whole("--cv", flags.cv, 2, 100, "Choose the l1 weight by cross-validation with N folds");
  section.Switch("--standardize", flags.standardize,
                 "Penalize as if each column had a standard deviation of 1");
}

void AddColumns(Section section, ReadOptions& options) {
  section.Text("--target", "COLUMN", options.target, "What to predict");
  section.Text("--positive", "LABEL", options.positive,
               "The positive class; all others are negative");
  section.Text("--weights", "COLUMN", options.weights, "The weight of each row");
  section.List("--columns", options.columns, "Predict from these alone, as in age,3-8");
  section.List("--drop", options.drop, "Leave these out");
  section.List("--categorical", options.categorical, "Give each of their values a coefficient");
}

void AddSolver(Section section, SolveFlags& flags) {
  section.Text("--method", "M", flags.method, "Such as newton, nesterov, frank-wolfe, svrg (auto)");
  section.Number("--tol", "T", flags.tol, "About the accuracy in x that convergence needs (1e-6)");
  section.Number("--accuracy", "E", flags.accuracy,
                 "Or: stop once the objective is proved within E");
  section.Whole("--max-iter", flags.max_iter, 0, kLargest, "Stop after N iterations");
  section.Number("--time-limit", "SECONDS", flags.time_limit, "Stop after this long");
  section.Text("--step", "STEP", flags.step, "A constant step, or a rule such as armijo or exact");
  section.Whole("--seed", flags.seed, 0, kLargest, "For the methods that sample (0)");
  section.Text("--start", "FILE", flags.start,
               "Start from an earlier --out or --json, or a vector");
  section.Text("--server", "ADDRESS", flags.server,
               "HOST:PORT or unix:PATH ($THALWEG_SERVER, or else a private server)");
  section.Switch("--detach", flags.detach, "Leave the solve to the server, and print its id");
}

template <class Flags>
void AddOutput(Section section, Flags& flags) {
  section.Text("--out", "FILE", flags.out,
               "Write the answer as CSV, .json or .npy; - prints the CSV");
  section.Switch("--json", flags.json, "Print one JSON object");
}

void AddReading(Section section, ReadOptions& options) {
  section.Choice<Format>("--format", "FORMAT", options.format,
                         {{"csv", Format::kTable},
                          {"libsvm", Format::kLibsvm},
                          {"mtx", Format::kMatrixMarket},
                          {"npy", Format::kNpy},
                          {"json", Format::kJson}},
                         "");
  section.Text("--encoding", "NAME", options.encoding, "Such as cp1251 or shift-jis");
  const auto take_delimiter = [&options](const std::string& text) {
    options.delimiter = text == "tab" || text == "\\t" ? "\t" : text == "space" ? " " : text;
    return !text.empty() && text.find_first_of("\"\n") == text.npos;
  };
  section.Parsed("--delimiter", "TEXT", "tab, space or the delimiter itself", take_delimiter,
                 "Between cells: tab, space or the delimiter itself");
  section.Choice<DecimalMark>("--decimal", "MARK", options.decimal,
                              {{"point", DecimalMark::kPoint}, {"comma", DecimalMark::kComma}}, "");
  const auto take_header = [&options](const std::string& text) {
    options.header = text == "none" ? kNoLine : ParseInteger(text);
    return options.header >= kNoLine;
  };
  section.Parsed("--header", "LINE", "a line number or none", take_header,
                 "The line with the column names, or none");
  section.Switch("--skip-incomplete", options.skip_incomplete,
                 "Leave out rows that are ragged or lack a value");
  const auto take_lines = [&options](const std::string& text) {
    for (const absl::string_view part : absl::StrSplit(text, ',')) {
      const std::int64_t line = ParseInteger(part).value_or(kNoLine);
      if (line <= kNoLine) return false;
      options.skip_lines.insert(line);
    }
    return true;
  };
  section.Parsed("--skip-lines", "LIST", "line numbers, as in 7,12", take_lines,
                 "Leave out the rows on these lines, as in 7,12");
  section.Switch("--keep-footer", options.keep_footer,
                 "Read rows that look like totals or remarks as data");
  section.Choice<Repeats>(
      "--repeats", "RULE", options.repeats,
      {{"last", Repeats::kLast}, {"mean", Repeats::kMean}, {"sum", Repeats::kSum}},
      "What counts of an entry that is listed again: ");
}

CLI::App& AddSolve(CLI::App& app, SolveFlags& flags) {
  CLI::App& solve = *app.add_subcommand("solve", "Fit a model to a file, or solve a JSON request");
  solve.footer(kExamples);
  solve
      .add_option("FILE", flags.file,
                  "CSV or another table, LIBSVM, Matrix Market, .npy or JSON; may be gzipped, or -")
      ->type_name("")
      ->required();
  AddProblem({solve, "Problem"}, flags);
  AddColumns({solve, "Columns, by name or by number from 1"}, flags.reading);
  AddSolver({solve, "Solver"}, flags);
  AddOutput({solve, "Output"}, flags);
  Section(solve, "Output")
      .Text("--save", "MODEL.json", flags.save, "Write the model, for `thalweg predict`");
  AddReading({solve, "Reading, where the file does not tell"}, flags.reading);
  return solve;
}

CLI::App& AddPredict(CLI::App& app, PredictFlags& flags) {
  CLI::App& predict = *app.add_subcommand("predict", "Apply a saved model to each row of a file");
  predict.footer("");
  predict.add_option("MODEL", flags.model, "What `thalweg solve --save` wrote")
      ->type_name("")
      ->required();
  predict.add_option("FILE", flags.file, "The new data, with its columns in any order")
      ->type_name("")
      ->required();
  AddOutput({predict, "Output"}, flags);
  AddReading({predict, "Reading, where the file does not tell"}, flags.reading);
  return predict;
}

CLI::App& AddUi(CLI::App& app, UiFlags& flags) {
  CLI::App& ui = *app.add_subcommand("ui", "Show your solves on a page, and print its address");
  ui.footer("");
  Section section(ui, "Options");
  section.Text("--server", "ADDRESS", flags.server, "HOST:PORT or unix:PATH ($THALWEG_SERVER)");
  section.Whole("--port", flags.port, 0, 65'535, "The page's port on this machine (any free one)");
  return ui;
}

void AddSessionCommands(CLI::App& app, SessionFlags& flags) {
  using Action = SessionFlags::Action;
  const auto add = [&](const std::string& name, Action action, const std::string& help) {
    CLI::App& command = *app.add_subcommand(name, help);
    command.footer("")->callback([&flags, action] { flags.action = action; });
    if (action != Action::kList) {
      command.add_option("ID", flags.id, "Of the solve")->type_name("")->required();
    }
    Section section(command, "Options");
    section.Text("--server", "ADDRESS", flags.server, "HOST:PORT or unix:PATH ($THALWEG_SERVER)");
    return section;
  };
  add("sessions", Action::kList, "List your solves on a server")
      .Switch("--json", flags.json, "Print a JSON array");
  AddOutput(add("watch", Action::kWatch, "Follow a solve to its end, and print its result"), flags);
  Section resume = add("resume", Action::kResume, "Go on with a solve that was stopped or left");
  resume.Whole("--max-iter", flags.max_iter, 0, kLargest, "Stop after N iterations in all");
  resume.Whole("--max-calls", flags.max_calls, 1, kLargest, "Stop after N calls in all");
  resume.Number("--time-limit", "SECONDS", flags.time_limit, "Stop after this much longer");
  resume.Switch("--detach", flags.detach, "Leave it to the server, and return at once");
  AddOutput(resume, flags);
  add("cancel", Action::kCancel, "End a solve at its best point");
  add("delete", Action::kDelete, "End a solve and remove it from the server");
}

}  // namespace

std::variant<ExitStatus, SolveFlags, PredictFlags, UiFlags, SessionFlags> ParseCommandLine(
    int argc, char** argv) {
  CLI::App app("Solves optimization problems on a Thalweg server.", "thalweg");
  app.set_version_flag("--version", THALWEG_VERSION);
  app.footer(kExamples);
  app.get_formatter()->column_width(26);
  app.require_subcommand(1);
  app.failure_message([](const CLI::App* failed, const CLI::Error& error) {
    const std::vector<CLI::App*> begun = failed->get_subcommands();
    return absl::StrCat("thalweg: ", error.what(), "\nSee `thalweg ",
                        begun.empty() ? "" : begun[0]->get_name() + " ", "--help`.\n");
  });
  SolveFlags flags;
  const CLI::App& solve = AddSolve(app, flags);
  PredictFlags predict_flags;
  const CLI::App& predict = AddPredict(app, predict_flags);
  UiFlags ui_flags;
  const CLI::App& ui = AddUi(app, ui_flags);
  SessionFlags session_flags;
  AddSessionCommands(app, session_flags);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kSuccess : kBadInput;
  }
  if (predict.parsed()) return predict_flags;
  if (ui.parsed()) return ui_flags;
  if (!solve.parsed()) return session_flags;
  for (const CLI::Option* option : solve.parse_order()) {
    if (option->nonpositional()) flags.given.push_back(option->get_name());
  }
  return flags;
}

}  // namespace thalweg::cli
