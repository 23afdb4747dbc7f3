camera_tests = executable('camera-tests',
  files(
    'calibration_test.cpp',
    'rectifier_test.cpp',
  ),
  cpp_args: '-DMVD_SAMPLES="@0@/"'.format(meson.current_source_dir() / 'samples'),
  dependencies: [mvd_camera_dep, gmock, dependency('gtest_main', include_type: 'system')],
  override_options: test_options)
test('camera', camera_tests, protocol: 'gtest', timeout: 600)
