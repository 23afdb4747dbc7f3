lib_sources += files(
  'chooser.cpp',
  'cost.cpp',
  'demand.cpp',
  'patches.cpp',
  'preset.cpp',
  'spectrum.cpp',
)
