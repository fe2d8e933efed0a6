format: 1
speed_kmh: 80
block_m: 600
tracks:
  - {id: west, coordinates: [[11, 51], [11.012, 51]], one_way: true}
  - {id: main, coordinates: [[11.012, 51], [11.02, 51]], one_way: true}
  - {id: branch, coordinates: [[11.012, 51], [11.02, 51.0002]], one_way: true}
points:
  - {id: P, toe: west.end, branches: [main.start, branch.start]}
