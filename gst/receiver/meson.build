plugin_sources += files(
  'ddfufuse.cpp',
  'etaparse.cpp',
  'mvddec.cpp',
  'mvdsplit.cpp',
  'mvdsynth.cpp',
  'mvdwarp.cpp',
  'restored_input.cpp',
)
