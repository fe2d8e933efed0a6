# The conventional main line of the UIC's study of ETCS and line capacity. Its length, speed, blocks,
# number of stations and trains are the study's. The places of the stations and section breaks, the
# stops and the dwells are assumed.
format: 1
title: Main line
line_type: mixed
line:
  length_m: 100000
  speed_kmh: 160
  block_m: 3000
  no_stopping: [{from_m: 24900, to_m: 25100}, {from_m: 74900, to_m: 75100}]
stations:
  - {id: A, at_m: 0}
  - {id: B, at_m: 10000}
  - {id: C, at_m: 20000}
  - {id: D, at_m: 30000}  # large
  - {id: E, at_m: 40000}
  - {id: F, at_m: 50000}
  - {id: G, at_m: 60000}
  - {id: H, at_m: 70000}  # large
  - {id: I, at_m: 80000}
  - {id: J, at_m: 90000}
  - {id: K, at_m: 100000}
traffic:
  - {class: high-speed, trains: 20, stops: [A, K], dwell_s: 120}
  - {class: eurocity, trains: 30, stops: [A, D, H, K], dwell_s: 120}
  - {class: regional-express, trains: 20, stops: [A, D, F, H, K], dwell_s: 60}
  - {class: regional, trains: 20, stops: all, dwell_s: 30}
  - {class: interregional-freight, trains: 40}
  - {class: freight, trains: 20}
