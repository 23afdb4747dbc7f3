plugin_sources += files(
  'encoder_controls.cpp',
  'encoder_setup.cpp',
  'encoder_table.cpp',
  'knob.cpp',
  'steering.cpp',
  'stock_encoder.cpp',
)
