lib_sources += files('chooser.cpp', 'patches.cpp', 'rate_keeper.cpp', 'rectification.cpp',
  'spectrum.cpp')
