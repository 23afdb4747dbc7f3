lib_sources += files(
  'fit.cpp',
  'originals.cpp',
  'paper_fit.cpp',
  'polish_fit.cpp',
  'solver.cpp',
  'statistics.cpp',
  'wfip_fit.cpp',
  'wiener_fit.cpp',
)
