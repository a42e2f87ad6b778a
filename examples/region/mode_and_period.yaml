name: Mode and period
data:
  choice: {mode: mode, period: period}
inputs:
  households: {key: household}
  skims: {zones: zone}
dimensions:
  mode: [car, transit]
  period: [am, midday, pm]
variables:
  home: households.home[household]
parameters: [b_*, asc_*]
utility:
  all: b_time * skims.{mode}_time_{period}[home, destination] + b_cost * skims.{mode}_cost_{period}[home, destination]
  transit: asc_transit + b_no_car * (households.cars[household] == 0)
  midday, pm: asc_{period}
available:
  transit: not blank(skims.transit_time_{period}[home, destination])
derived:
  value_of_time: 60 * b_time / b_cost
