# The regional line of the UIC's study of ETCS and line capacity. Its length, speed, number of
# stations and trains are the study's. The places of the stations and the stops are assumed: any
# train may have to cross another at any station, so all stop at each.
format: 1
title: Regional single track
line_type: mixed
single_track: true
line: {length_m: 100000, speed_kmh: 80, block_m: 100000}
stations:
  - {id: A, at_m: 0}
  - {id: B, at_m: 20000}
  - {id: C, at_m: 40000}
  - {id: D, at_m: 60000}
  - {id: E, at_m: 80000}
  - {id: F, at_m: 100000}
traffic:
  - {class: regional-express, trains: 5, stops: all}
  - {class: regional, trains: 15, stops: all}
  - {class: freight, trains: 5, stops: all}
