#ifndef THALWEG_CLIENT_CLI_UI_VIEWS_H_
#define THALWEG_CLIENT_CLI_UI_VIEWS_H_

#include <string>

#include "nlohmann/json.hpp"
#include "thalweg/sessions.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::cli {

// Empty unless its user gave it one.
std::string NameOf(const v1::SessionInfo& info);

// What the page knows of a solve from its list. `session` is read from `info`.
nlohmann::json ListView(const v1::SessionInfo& info, const Session& session);

// That, with its course, its warnings, its first variables and whatever else it has found.
nlohmann::json SolveView(const v1::SessionInfo& info, Session session);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_UI_VIEWS_H_
