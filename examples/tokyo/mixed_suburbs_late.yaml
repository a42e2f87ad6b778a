name: tokyo_mixed_suburbs_late
data:
  choice: choice
alternatives: [earliest, early, on_time, late, latest, rail]   # the first five are by car
parameters: [asc_rail, b_*, sd_*]
available:
  not rail: offered_{alt}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  not rail: >-
    b_early * max(-delay_{alt}, 0) + lateness * max(delay_{alt}, 0)
    + b_car_owner * car_owner + b_high_income * high_income
  rail: asc_rail + b_old * old + b_young * young + suburbs * works_in_suburbs
random:
  lateness: {distribution: normal, mean: b_late, sd: sd_late}
  suburbs: {distribution: normal, mean: b_suburbs, sd: sd_suburbs}
draws: {count: 500}
derived:   # yen a minute
  value_of_time: b_time / b_cost
  value_of_early: b_early / b_cost
  value_of_late: b_late / b_cost
