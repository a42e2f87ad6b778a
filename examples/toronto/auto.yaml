name: toronto_auto
data:
  choice: slot
alternatives: [early, t0630, t0700, t0730, t0800, t0830, t0900, t0930, late]
variables:
  office: occupation == "office"
  manufacturing: occupation == "manufacturing"
  professional: occupation == "professional"
parameters: [b_*, g_*, d_*]
constants: early
utility:
  not early: >-
    b_work_hours_{alt} * work_hours + b_cost_{alt} * cost + b_time_{alt} * time_{alt}
    + b_to_downtown_{alt} * to_downtown + b_professional_{alt} * professional
  not early, late: b_office_{alt} * office
  t0630, t0700, t0730, late: b_manufacturing_{alt} * manufacturing
scale: >-
  exp(g_cost_per_km * cost / km + g_time_per_km * time_t0800 / km + g_male * male
  + g_under_25 * (age < 25) + g_25_to_34 * (age >= 25 and age < 35) + g_35_to_44 * (age >= 35 and age < 45)
  + g_full_time * full_time + g_from_downtown * from_downtown + g_to_downtown * to_downtown)
structure:
  type: genl
  sizes: [1, 2]
  extra_scale: exp(d_{nest} * log(km))
