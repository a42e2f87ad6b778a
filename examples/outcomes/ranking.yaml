# A ranking of the modes, in which later ranks are noisier.
name: ranking
alternatives: [car, bus, train, walk]
data: {ranking: [first, second, third], cluster: person}
parameters: [b_*, mu_*]
constants: car
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
stage_scales: [1, mu_2, mu_3]
