# A continuous departure time alone, which varies more at weekends.
name: regression
parameters: [h_*, s_*]
outcomes:
  departure:
    type: normal
    value: hour
    mean: h_0 + h_distance * distance + h_weekend * weekend
    sd: exp(s_0 + s_weekend * weekend)
