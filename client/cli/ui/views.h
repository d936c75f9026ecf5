#ifndef THALWEG_CLIENT_CLI_UI_VIEWS_H_
#define THALWEG_CLIENT_CLI_UI_VIEWS_H_

#include "nlohmann/json.hpp"
#include "thalweg/sessions.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::cli {

// What the page knows of a solve from its list. `session` is read from `info`.
nlohmann::json ListView(const v1::SessionInfo& info, const Session& session);

// That, with its course, its warnings and its first variables.
nlohmann::json SolveView(const v1::SessionInfo& info, const Session& session);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_UI_VIEWS_H_
