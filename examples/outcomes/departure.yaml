# Mode and a continuous departure time. Those who like transit also leave earlier.
name: departure
alternatives: [car, bus, train, walk]
data: {choice: mode, panel: person}
parameters: [b_*, h_*, sd_liking, sigma]
constants: car
random:
  liking: {distribution: normal, mean: 0, sd: sd_liking}
draws: {count: 100}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  bus: liking
  train: liking
outcomes:
  departure: {type: normal, value: hour, mean: h_0 + h_distance * distance + h_liking * liking, sd: sigma}
