name: maryland_cross_nested
data:
  choice: {mode: mode, period: period}
dimensions:
  mode: [drive, shared, transit, active]   # active: walking or cycling
  period: [peak, off_peak]
parameters:
  b_*: 0
  lambda_*: {}
  b_no_car_drive_off_peak: {start: -1.27, fixed: true}   # nobody without a car makes this choice
constants: drive.peak
utility:
  all: b_cost * cost_{mode}_{period} + b_time * time_{mode}_{period}
  not drive.peak: >-
    b_lives_alone_{alt} * (household_size == 1) + b_large_household_{alt} * (household_size >= 3)
    + b_low_income_{alt} * (income == "low") + b_high_income_{alt} * (income == "high")
    + b_no_car_{alt} * (cars == 0) + b_several_cars_{alt} * (cars >= 2)
    + b_bicycle_{alt} * bicycle + b_suburban_{alt} * suburban + b_male_{alt} * male
    + b_young_{alt} * (age == "under_25") + b_older_{alt} * (age == "over_54")
    + b_african_american_{alt} * (race == "african_american") + b_caucasian_{alt} * (race == "caucasian")
    + b_government_{alt} * government + b_several_jobs_{alt} * several_jobs
    + b_flexible_hours_{alt} * flexible_hours + b_free_parking_{alt} * free_parking
    + b_transit_subsidy_{alt} * transit_subsidy + b_bicycle_facility_{alt} * bicycle_facility
    + b_cbd_{alt} * cbd
structure:
  type: cross_nested
  by: [mode, period]
  lambda: lambda_{nest}
derived:
  value_of_time: b_time / b_cost   # dollars a minute
