#ifndef THALWEG_CLIENT_CLI_SUMMARY_H_
#define THALWEG_CLIENT_CLI_SUMMARY_H_

#include <ostream>

#include "client/cli/report.h"

namespace thalweg::cli {

// About a screenful for people.
void PrintSummary(const Report& report, std::ostream& out);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SUMMARY_H_
