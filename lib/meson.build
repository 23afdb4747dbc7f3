hwy = dependency('libhwy', version: '>= 1.0.3', include_type: 'system')
eigen = dependency('eigen3', include_type: 'system')
threads = dependency('threads')
dl = dependency('dl')

# The kernels keep vectors in arrays and structs, which scalable vectors do not allow.
hwy_args = ['-DHWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)']

lib_sources = []
foreach stage : ['image', 'pixels', 'codec', 'format', 'receiver']
  subdir(stage)
endforeach
receiver_sources = lib_sources
# The page's module has those alone.
lib_sources += files('image/lane.cpp', 'codec/modules.cpp', 'format/container_marks.cpp')
foreach stage : ['pixels/fitting', 'pixels/export', 'source', 'sender', 'link', 'scene']
  subdir(stage)
endforeach

built_in_set = custom_target('built-in-set', input: 'pixels/fusion/mvd1.weights', output: 'built_in_set.cpp',
  command: ['sh', '-c', 'echo "$1"; cat "$0"; echo "$2"', '@INPUT@',
            'extern const char mvd_built_in_set[] = R"weights(', ')weights";'],
  capture: true)

lib_includes = include_directories('.')
libmvd = static_library('mvd', lib_sources, built_in_set,
  cpp_args: hwy_args,
  dependencies: [hwy, eigen, threads, dl],
  gnu_symbol_visibility: 'hidden',
  pic: true)
mvd_dep = declare_dependency(link_with: libmvd, include_directories: lib_includes,
  compile_args: hwy_args, dependencies: [hwy, threads, dl])

subdir('camera')
subdir('api')
