foreach name : ['x264', 'x265']
  codec = dependency(name, required: get_option('encoders'), include_type: 'system')
  if codec.found()
    shared_module('mvd-' + name, name + '.cpp', '../lib/image/nv12.cpp',
      include_directories: lib_includes,
      dependencies: codec,
      gnu_symbol_visibility: 'hidden',
      install: true,
      install_dir: get_option('libdir') / 'mvd')
  endif
endforeach
