name: tokyo_components_delay
data:
  choice: choice
alternatives: [earliest, early, on_time, late, latest, rail]   # the first five are by car
parameters: [asc_rail, b_*, sd_*]
available:
  not rail: offered_{alt}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  not rail: >-
    b_early * max(-delay_{alt}, 0) + b_late * max(delay_{alt}, 0)
    + b_car_owner * car_owner + b_high_income * high_income
  rail: asc_rail + b_old * old + b_young * young + b_suburbs * works_in_suburbs + xi_rail
  earliest, early: xi_too_early
  late, latest: xi_too_late
  on_time: xi_punctual
random:
  xi_too_early: {distribution: normal, mean: 0, sd: sd_too_early}
  xi_too_late: {distribution: normal, mean: 0, sd: sd_too_late}
  xi_punctual: {distribution: normal, mean: 0, sd: sd_punctual}
  xi_rail: {distribution: normal, mean: 0, sd: sd_rail}
draws: {count: 500}
derived:   # yen a minute
  value_of_time: b_time / b_cost
  value_of_early: b_early / b_cost
  value_of_late: b_late / b_cost
