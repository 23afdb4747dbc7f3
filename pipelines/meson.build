# The commands stay beside their Python package, and are linked into the path as mvd-NAME.
home = get_option('prefix') / get_option('datadir') / 'mvd'
fs = import('fs')
foreach command : ['demo', 'send', 'receive', 'compare']
  if fs.exists(command)
    install_data(command, install_dir: home, install_mode: 'rwxr-xr-x')
    install_symlink('mvd-' + command, install_dir: get_option('bindir'), pointing_to: home / command)
  endif
endforeach
caches = ['__pycache__']
foreach package : ['command', 'compare', 'demo', 'lines', 'pictures', 'receive', 'send', 'sources']
  caches += package / '__pycache__'
endforeach
install_subdir('mvdtools', install_dir: home, exclude_directories: caches)
install_subdir('examples', install_dir: home)
# By this the commands find the plugin under any prefix.
install_symlink('plugins', install_dir: home, pointing_to: get_option('prefix') / plugin_dir)

configure_file(input: 'send.service.in', output: 'mvd-send@.service',
  configuration: {'prefix': get_option('prefix'), 'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib/systemd/system')

meson.add_devenv({'PATH': meson.current_source_dir()}, method: 'prepend')

# The tests build these against the installed copy. Here clang-tidy learns how to compile them.
if get_option('tests')
  # With this folder on the include path, <compare> would find our command of that name.
  executable('restore', 'examples/restore.cpp', dependencies: mvd_api_dep,
    implicit_include_directories: false, build_by_default: false)
  executable('relay', 'examples/relay.c', dependencies: mvd_app_dep, build_by_default: false)
  executable('read_meta', 'examples/read_meta.c',
    dependencies: [gstmvd_dep, dependency('gstreamer-app-1.0', include_type: 'system'),
                   cpp.find_library('m')],
    build_by_default: false)
endif
