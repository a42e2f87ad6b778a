# Intercity trips between Sydney, Canberra and Melbourne (Greene and Hensher 1997; public domain).
name: travelmode
data: {case: individual, alternative: mode, choice: choice}
alternatives: {air: 1, train: 2, bus: 3, car: 4}
parameters: [b_*, lambda_*]
constants: car
utility:
  all: b_gc * gc + b_ttme * ttme
  air: b_hinc_air * hinc
nests:
  ground: {lambda: lambda_ground, members: [train, bus, car]}
derived:
  value_of_waiting_time: 60 * b_ttme / b_gc
