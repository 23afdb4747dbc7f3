# A library of its own, so that OpenCV stays out of libmvd and the main plugin.
wanted = get_option('rectify')
camera_deps = [
  dependency('yaml-0.1', required: wanted, include_type: 'system'),
  dependency('libarchive', required: wanted, include_type: 'system'),
  dependency('expat', required: wanted, include_type: 'system'),
]
# Debian has opencv4.pc only in a package that brings all of OpenCV, and the file links all of it.
foreach module : ['core', 'imgproc', 'calib3d']
  camera_deps += cpp.find_library('opencv_' + module, required: wanted)
endforeach
opencv_headers = get_option('opencv_includedir')
has_camera = cpp.has_header('opencv2/calib3d.hpp', args: '-I' + opencv_headers, required: wanted)
foreach found : camera_deps
  has_camera = has_camera and found.found()
endforeach
if not has_camera
  subdir_done()
endif
camera_deps += declare_dependency(compile_args: '-isystem' + opencv_headers)

calibration_sources = files(
  'calibration.cpp',
  'characters.cpp',
  'document.cpp',
  'files.cpp',
  'formats.cpp',
  'makers.cpp',
  'parts.cpp',
  'rig.cpp', 'row.cpp',
  'ros.cpp',
  'syntax.cpp',
)
libmvd_camera = static_library('mvd-camera', calibration_sources, 'rectifier.cpp',
  include_directories: lib_includes,
  dependencies: camera_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true)
mvd_camera_dep = declare_dependency(link_with: libmvd_camera, include_directories: lib_includes,
  dependencies: camera_deps)
