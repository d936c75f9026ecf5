# The page's files become part of the command, so it needs no network and no folder of its own.
find_file(THALWEG_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
          DOC "Chart.js 3, as in Debian's package libjs-chart.js")
file(GLOB files CONFIGURE_DEPENDS page/*)
set(entries "")
foreach(file ${files} ${THALWEG_CHART_JS})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  cmake_path(GET file FILENAME name)
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND entries "  if (name == \"${name}\") return \"${bytes}\"sv;\n")
endforeach()
file(CONFIGURE OUTPUT files.cc @ONLY CONTENT [[
#include "client/cli/ui/files.h"
std::string_view thalweg::cli::PageFile(std::string_view name) {
  using namespace std::literals;
@entries@  return {};
}
]])
add_library(thalweg_page STATIC ${CMAKE_CURRENT_BINARY_DIR}/files.cc)
target_include_directories(thalweg_page PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_features(thalweg_page PRIVATE cxx_std_20)
