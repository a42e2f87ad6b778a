# The best and the worst mode, each with a scale of its own.
name: best_worst
alternatives: [car, bus, train, walk]
data: {choice: best, worst: worst, cluster: person}
parameters: [b_*, mu_*]
constants: car
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
stage_scales: [1, mu_worst]
