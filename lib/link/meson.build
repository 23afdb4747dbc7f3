lib_sources += files(
  'fitter.cpp',
  'follower.cpp',
  'warper.cpp',
)
