name: florida_non_workers_time_first
parameters: [peak_*, solo_*, rho]
probit:
  equations:
    peak: >-
      peak_constant + peak_no_children * no_children + peak_high_income * high_income
      + peak_palm_beach * palm_beach + peak_shopping * shopping + peak_recreation * recreation
      + peak_short_walk * short_walk
    solo: >-
      solo_constant + solo_lives_alone * lives_alone + solo_two_people * two_people
      + solo_no_children * no_children + solo_no_car * no_car + solo_several_cars * several_cars
      + solo_shopping * shopping + solo_recreation * recreation + solo_long_distance * long_distance
      + solo_long_wait * long_wait + solo_fare_from_150 * fare_from_150 + solo_peak * peak
  correlation: rho
