lib_sources += files(
  'chooser.cpp',
  'cost.cpp',
  'demand.cpp',
  'patches.cpp',
  'spectrum.cpp',
)
