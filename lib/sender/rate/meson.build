lib_sources += files(
  'rate_control.cpp',
  'rate_keeper.cpp',
  'rate_trim.cpp',
)
