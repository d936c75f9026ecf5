add_library(thalweg_formats STATIC
  columns.cc
  csv_text.cc
  dataset.cc
  decimal_mark.cc
  document.cc
  encoding.cc
  gzip.cc
  header.cc
  libsvm.cc
  matrix_market.cc
  npy.cc
  number.cc
  ratings.cc
  records.cc
  sample.cc
  stored_matrix.cc
  table.cc
  targets.cc
  text.cc
  totals.cc)
thalweg_configure(thalweg_formats)
target_compile_definitions(thalweg_formats PRIVATE ZLIB_CONST)
target_link_libraries(thalweg_formats
  PUBLIC absl::function_ref absl::status absl::statusor absl::strings
  PRIVATE absl::cleanup absl::flat_hash_map Iconv::Iconv PkgConfig::utf8proc ZLIB::ZLIB)
