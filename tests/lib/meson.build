lib_tests = executable('lib-tests',
  files(
    'arrangement_test.cpp',
    'disparity_kernels_test.cpp',
    'disparity_test.cpp',
    'format_test.cpp',
    'image_kernels_test.cpp',
    'resample_test.cpp',
    'scene_test.cpp',
    'warp_kernels_test.cpp',
    'workers_test.cpp',
  ),
  dependencies: [mvd_dep, gmock, dependency('gtest_main', include_type: 'system')],
  override_options: test_options)
test('lib', lib_tests, protocol: 'gtest', timeout: 600)
