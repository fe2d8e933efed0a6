format: 1
network: network.yaml
duration_s: 100
trains:
  - {id: A, class: regional, route: [west, branch], max_speed_kmh: 40}
  - {id: B, class: regional, route: [west, main], depart_s: 10}
commands:
  - {at_s: 20, kind: speed-restriction, track: main, speed_kmh: 40}
