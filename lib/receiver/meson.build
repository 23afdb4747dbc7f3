lib_sources += files(
  'recipe_keeper.cpp',
  'gatherer.cpp',
  'ledger.cpp',
  'reader.cpp',
  'restorer.cpp',
  'warper.cpp',
)
