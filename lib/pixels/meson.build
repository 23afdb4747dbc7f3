foreach stage : ['sampling', 'disparity', 'warp', 'network', 'fusion', 'depth', 'synthesis']
  subdir(stage)
endforeach
