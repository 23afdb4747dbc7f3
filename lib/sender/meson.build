lib_sources += files(
  'ahead_coder.cpp',
  'coder.cpp',
  'depth_checker.cpp',
  'depth_planner.cpp',
  'encodes.cpp',
  'feedback.cpp',
  'fitter.cpp',
  'marker.cpp',
  'packer.cpp',
  'pairer.cpp',
  'plan.cpp',
  'polish_fitter.cpp',
  'roster.cpp',
  'sender.cpp',
)
subdir('chooser')
subdir('rate')
