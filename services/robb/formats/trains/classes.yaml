# The built-in train classes. Length, speed, brake percentage and mass are those of the UIC's study
# of ETCS and line capacity. Power, effort, resistance and the high-speed decelerations are typical
# values of our own choice.
high-speed:
  length_m: 400
  max_speed_kmh: 300
  mass_t: 800
  power_kw: 16000
  tractive_effort_kn: 560
  resistance_permille: [0.8, 0.3, 1.0]
  emergency_decelerations: [{from_kmh: 0, mps2: 1.3}, {from_kmh: 160, mps2: 1.1}, {from_kmh: 230, mps2: 0.9}]
  service_decelerations: [{from_kmh: 0, mps2: 0.8}, {from_kmh: 160, mps2: 0.65}, {from_kmh: 230, mps2: 0.5}]
  emergency_build_up_s: 3
  service_build_up_s: 4
  kdry: 0.85
  kwet: 0.9
eurocity:
  length_m: 320
  max_speed_kmh: 200
  brake_percent: 220
  mass_t: 637
  power_kw: 6400
  tractive_effort_kn: 300
regional-express:
  length_m: 180
  max_speed_kmh: 140
  brake_percent: 145
  mass_t: 282
  power_kw: 4000
  tractive_effort_kn: 250
regional:
  length_m: 50
  max_speed_kmh: 100
  brake_percent: 145
  mass_t: 90
  power_kw: 900
  tractive_effort_kn: 90
interregional-freight:
  length_m: 500
  max_speed_kmh: 100
  brake_percent: 80
  brake_position: freight-p
  mass_t: 1250
  power_kw: 5600
  tractive_effort_kn: 300
  resistance_permille: [1.4, 0, 3.2]
freight:
  length_m: 500
  max_speed_kmh: 90
  brake_percent: 80
  brake_position: freight-p
  mass_t: 1000
  power_kw: 4200
  tractive_effort_kn: 300
  resistance_permille: [1.4, 0, 3.2]
