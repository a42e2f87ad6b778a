name: toronto_auto_constant_scales
data:
  choice: slot
alternatives: [early, t0630, t0700, t0730, t0800, t0830, t0900, t0930, late]
variables:
  office: occupation == "office"
  manufacturing: occupation == "manufacturing"
  professional: occupation == "professional"
parameters:
  b_*: 0
  extra_*: {start: 1, lower: 0}
constants: early
utility:
  not early: >-
    b_work_hours_{alt} * work_hours + b_cost_{alt} * cost + b_time_{alt} * time_{alt}
    + b_to_downtown_{alt} * to_downtown + b_professional_{alt} * professional
  not early, late: b_office_{alt} * office
  t0630, t0700, t0730, late: b_manufacturing_{alt} * manufacturing
structure:
  type: genl
  sizes: [1, 2]
  extra_scale: extra_{nest}
