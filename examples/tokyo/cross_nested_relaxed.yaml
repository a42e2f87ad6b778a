name: tokyo_cross_nested_relaxed
data:
  choice: choice
alternatives: [earliest, early, on_time, late, latest, rail]   # the first five are by car
parameters: [asc_rail, b_*, alpha_*, mu]
available:
  not rail: offered_{alt}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  not rail: >-
    b_early * max(-delay_{alt}, 0) + b_late * max(delay_{alt}, 0)
    + b_car_owner * car_owner + b_high_income * high_income
  rail: asc_rail + b_old * old + b_young * young + b_suburbs * works_in_suburbs
scale: mu
nests:
  in_time: {lambda: mu, members: {earliest: 1, early: 1, on_time: alpha_on_time}}
  not_early: {lambda: mu, members: {on_time: 1 - alpha_on_time, late: 1, latest: 1}}
derived:   # yen a minute
  value_of_time: b_time / b_cost
  value_of_early: b_early / b_cost
  value_of_late: b_late / b_cost
