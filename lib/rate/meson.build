lib_sources += files(
  'rate_keeper.cpp',
)
