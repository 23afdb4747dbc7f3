gst_check = dependency('gstreamer-check-1.0', include_type: 'system')

gst_tests = executable('gst-tests',
  files(
    'addresses_test.cpp',
    'devices.cpp',
    'foreign_encoder_test.cpp',
    'link_consumer_test.cpp',
    'main.cpp',
    'mvdenc_test.cpp',
    'mvdsink_test.cpp',
    'mvdsplit_test.cpp',
    'mvdsynth_test.cpp',
    'mvdtestsrc_test.cpp',
    'stream_api_test.cpp',
  ),
  has_web ? files('page_access_test.cpp') : [],
  dependencies: [gst_io_dep, mvd_api_dep, gst_check, gtest, gmock],
  override_options: test_options)
test('gst', gst_tests, protocol: 'gtest', timeout: 600, env: {
  'GST_PLUGIN_PATH': meson.project_build_root() / 'gst',
  'GST_REGISTRY': meson.project_build_root() / 'test-registry.bin',
})
