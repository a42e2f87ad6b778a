# Counts: how many of a week's journeys on one route went by each mode.
name: counts
alternatives: [car, bus, train, walk]
data: {counts: "journeys_{alt}", cluster: person}
parameters: [b_*]
constants: car
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
