name: tokyo_nested_punctuality
data:
  choice: choice
alternatives: [earliest, early, on_time, late, latest, rail]   # the first five are by car
parameters: [asc_rail, b_*, mu]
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
  in_time: {lambda: mu, members: [earliest, early, on_time]}
  too_late: {lambda: mu, members: [late, latest]}
derived:   # yen a minute
  value_of_time: b_time / b_cost
  value_of_early: b_early / b_cost
  value_of_late: b_late / b_cost
