# An ordered probit of the period of departure. Long trips start earlier, and weekend trips later.
name: ordered_period
parameters: [b_*]
outcomes:
  period:
    type: ordered
    link: probit
    value: period
    levels: [early, peak, shoulder, late]
    index: b_distance * distance + b_weekend * weekend + b_age * age
