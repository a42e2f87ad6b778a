# Revealed and stated choices share their coefficients. Only the survey offers the train.
name: revealed_and_stated
data: {cluster: person}
parameters: [b_*, mu_stated]
outcomes:
  revealed:
    type: choice
    when: not stated
    choice: mode
    alternatives: [car, bus, walk]
    constants: car
    utility:
      all: b_time * time_{alt} + b_cost * cost_{alt}
  survey:
    type: choice
    when: stated
    choice: answer
    alternatives: [car, bus, train]
    constants: car
    utility:
      all: b_time * time_{alt} + b_cost * cost_{alt}
    scale: mu_stated
