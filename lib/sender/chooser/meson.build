lib_sources += files(
  'chooser.cpp',
  'cost.cpp',
  'demand.cpp',
  'evidence.cpp',
  'patches.cpp',
  'preset.cpp',
  'prober.cpp',
  'relief.cpp',
  'slices.cpp',
  'spectrum.cpp',
  'trial.cpp',
)
