gtest = dependency('gtest', include_type: 'system')
gmock = dependency('gmock', include_type: 'system')
# Test code takes longer to optimise than to run.
test_options = ['optimization=1']

subdir('lib')
subdir('bench')
if has_camera
  subdir('camera')
endif
if get_option('gstreamer')
  subdir('gst')
endif
