#ifndef THALWEG_CLIENT_CLI_JSON_REPORT_H_
#define THALWEG_CLIENT_CLI_JSON_REPORT_H_

#include <ostream>

#include "client/cli/report.h"

namespace thalweg::cli {

// One object on one line. A number that is not finite becomes null.
void PrintJson(const Report& report, std::ostream& out);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_JSON_REPORT_H_
