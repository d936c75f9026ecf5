// Where named solves last if no server is named: each in a folder of its own, named by its id.

#ifndef THALWEG_CLIENT_CPP_KEPT_SOLVES_H_
#define THALWEG_CLIENT_CPP_KEPT_SOLVES_H_

#include <filesystem>
#include <string>
#include <vector>

namespace thalweg::internal {

// $XDG_STATE_HOME/thalweg, or else ~/.local/state/thalweg.
std::filesystem::path KeptSolves();

// Of the solve with this name, whether or not it exists. Empty for no name.
std::filesystem::path FolderForName(const std::string& request_id);

// Empty unless that solve is kept.
std::filesystem::path FolderOfSolve(const std::string& session_id);

std::vector<std::filesystem::path> FoldersOfAllSolves();

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_KEPT_SOLVES_H_
