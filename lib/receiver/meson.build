lib_sources += files(
  'follower.cpp',
  'gatherer.cpp',
  'ledger.cpp',
  'reader.cpp',
  'restorer.cpp',
  'warper.cpp',
)
