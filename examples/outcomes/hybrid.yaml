# Hybrid choice: a latent green attitude, which three answers measure, draws people to transit.
name: hybrid
alternatives: [car, bus, train, walk]
data: {choice: mode, panel: person}
parameters: [b_*, g_*, l_*]
constants: car
random:
  green: {distribution: normal, mean: g_female * female, sd: 1}
draws: {type: quadrature}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  bus, train: b_green * green
outcomes:
  climate: {type: ordered, value: q_climate, levels: [1, 2, 3], index: l_climate * green, per: person}
  tolls: {type: ordered, value: q_tolls, levels: [1, 2, 3], index: l_tolls * green, per: person}
  driving: {type: ordered, value: q_driving, levels: [1, 2, 3], index: l_driving * green, per: person}
constraints: [l_climate >= 0]
