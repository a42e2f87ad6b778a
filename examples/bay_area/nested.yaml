name: bay_area_nested
data:
  choice: {mode: mode, period: period}
dimensions:
  mode: [drive, shared, transit]
  period: [am_peak, am_off, pm_off, pm_peak, evening]
variables:
  elderly: age > 65
parameters: [b_*, rho_b]
constants: drive.am_peak
utility:
  all: >-
    b_cost * cost_{mode}_{period} + b_time * time_{mode}_{period}
    + b_out_of_vehicle * out_of_vehicle_{mode}_{period} / distance
  drive: >-
    b_employed_drive * employed + b_age_drive * age + b_elderly_drive * elderly
    + b_non_caucasian_drive * non_caucasian
  shared: b_children_shared * children
  transit: >-
    b_female_transit * female + b_vehicles_transit * vehicles
    + b_downtown_transit * downtown + b_other_cbd_transit * other_cbd
  not evening: b_employed_{period} * employed
  am_off, pm_off, pm_peak: b_female_daytime * female
  evening: >-
    b_age_evening * age + b_elderly_evening * elderly
    + b_downtown_evening * downtown + b_other_cbd_evening * other_cbd
available:
  transit.evening: night_bus
structure: {type: nested, by: mode, lambda: rho_b}
derived:
  value_of_time: 0.6 * b_time / b_cost   # dollars an hour
