plugin_sources += files(
  'mvddepthenc.cpp',
  'mvddepthscale.cpp',
)
