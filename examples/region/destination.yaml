name: Destination
data:
  choice: destination
  weight: expansion
inputs:
  households: {key: household}
  zones: {key: zone}
  skims: {zones: zone}
  mode_and_period: fit
alternatives: zones
variables:
  home: households.home[household]
parameters: [b_*, g_*]
utility:
  all: >-
    b_logsum * mode_and_period.logsum[destination = {alt}]
    + b_distance * skims.distance[home, {alt}]
    + log(zones.shops[{alt}] + exp(g_offices) * zones.offices[{alt}])
