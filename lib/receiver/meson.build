lib_sources += files(
  'decoder_output.cpp',
  'recipe_keeper.cpp',
  'gatherer.cpp',
  'ledger.cpp',
  'reader.cpp',
  'receiver.cpp',
  'restorer.cpp',
  'warper.cpp',
)
