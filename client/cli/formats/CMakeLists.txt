file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(thalweg_formats STATIC ${sources})
thalweg_configure(thalweg_formats)
target_compile_definitions(thalweg_formats PRIVATE ZLIB_CONST)
target_link_libraries(thalweg_formats
  PUBLIC absl::flat_hash_map absl::function_ref absl::status absl::statusor absl::strings nlohmann_json::nlohmann_json
  PRIVATE absl::cleanup Eigen3::Eigen Iconv::Iconv PkgConfig::magic PkgConfig::utf8proc ZLIB::ZLIB)
