lib_sources += files(
  'qp_offsets.cpp',
  'quality_control.cpp',
  'rate_control.cpp',
  'rate_keeper.cpp',
  'rate_trim.cpp',
)
