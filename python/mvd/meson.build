# It is plain Python over the C API, so one copy serves every interpreter.
package_dir = get_option('python_dir') / 'mvd'
foreach name : ['__init__.py', '_frames.py', '_library.py', '_poses.py', '_streams.py', 'py.typed']
  import('fs').copyfile(name, install: true, install_dir: package_dir)
endforeach

way_up = []
foreach folder : package_dir.split('/')
  way_up += '..'
endforeach
# From the package to the C library: when installed, and in a build folder.
configure_file(input: 'library-folders.in', output: 'library-folders',
  configuration: {'installed': '/'.join(way_up) / get_option('libdir')},
  install_dir: package_dir)
