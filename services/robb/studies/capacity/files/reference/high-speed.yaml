# The high-speed line of the UIC's study of ETCS and line capacity. Its length, speed and trains are
# the study's. The blocks, the section breaks and the stops are assumed.
format: 1
title: High-speed line
line_type: high-speed
line:
  length_m: 100000
  speed_kmh: 300
  block_m: 5000
  no_stopping: [{from_m: 26900, to_m: 27100}, {from_m: 76900, to_m: 77100}]
stations:
  - {id: A, at_m: 0}
  - {id: B, at_m: 100000}
traffic:
  - {class: high-speed, trains: 80, stops: all, dwell_s: 120}
  - {class: eurocity, trains: 40, stops: all, dwell_s: 120}
