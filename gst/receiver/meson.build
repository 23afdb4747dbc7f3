plugin_sources += files(
  'ddfufuse.cpp',
  'decoder_threads.cpp',
  'etaparse.cpp',
  'mvddec.cpp',
  'mvdlook.cpp',
  'mvdsplit.cpp',
  'mvdsynth.cpp',
  'mvdwarp.cpp',
  'panels.cpp',
  'restored_input.cpp',
)
