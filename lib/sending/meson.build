lib_sources += files(
  'coder.cpp',
  'feedback.cpp',
  'fitter.cpp',
  'marker.cpp',
  'packer.cpp',
  'pairer.cpp',
  'plan.cpp',
  'sender.cpp',
)
