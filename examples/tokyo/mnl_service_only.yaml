name: tokyo_mnl_service_only
data:
  choice: choice
alternatives: [earliest, early, on_time, late, latest, rail]   # the first five are by car
parameters: [asc_rail, b_*]
available:
  not rail: offered_{alt}
utility:
  all: b_time * time_{alt} + b_cost * cost_{alt}
  not rail: b_early * max(-delay_{alt}, 0) + b_late * max(delay_{alt}, 0)
  rail: asc_rail
derived:   # yen a minute
  value_of_time: b_time / b_cost
  value_of_early: b_early / b_cost
  value_of_late: b_late / b_cost
