find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(magic REQUIRED IMPORTED_TARGET libmagic)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)

add_subdirectory(formats)
add_subdirectory(ui)

file(GLOB sources CONFIGURE_DEPENDS *.cc ui/*.cc)
# The target `thalweg` would be too easily taken for the library.
add_executable(thalweg-cli ${sources})
set_target_properties(thalweg-cli PROPERTIES OUTPUT_NAME thalweg)
thalweg_configure(thalweg-cli)
target_compile_definitions(thalweg-cli PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg-cli PRIVATE
  thalweg::client thalweg_formats thalweg_page thalweg_proto civetweb::civetweb
  absl::flat_hash_map absl::str_format absl::time CLI11::CLI11 nlohmann_json::nlohmann_json)
