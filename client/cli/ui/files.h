#ifndef THALWEG_CLIENT_CLI_UI_FILES_H_
#define THALWEG_CLIENT_CLI_UI_FILES_H_

#include <string_view>

namespace thalweg::cli {

// The content of a file of the folder page/, or of chart.min.js. Empty for any other name.
std::string_view PageFile(std::string_view name);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_UI_FILES_H_
