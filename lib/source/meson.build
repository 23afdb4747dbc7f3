lib_sources += files(
  'live_clock.cpp',
  'pipe_judge.cpp',
)
