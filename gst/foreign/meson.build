plugin_sources += files(
  'local_decoder.cpp',
  'steering.cpp',
  'stock_encoder.cpp',
)
