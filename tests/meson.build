# In this order, a system that lacks only gmock takes both from subprojects/, so that they match.
gmock = dependency('gmock', include_type: 'system')
gtest = dependency('gtest', include_type: 'system')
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
