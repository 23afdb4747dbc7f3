plugin_sources += files(
  'downstream.cpp',
  'encoder_properties.cpp',
  'etaextract.cpp',
  'fit_properties.cpp',
  'inputs.cpp',
  'instant_reader.cpp',
  'mvdcompdown.cpp',
  'mvdenc.cpp',
  'own_encoder.cpp',
  'packing_stage.cpp',
  'view_pad.cpp',
)
