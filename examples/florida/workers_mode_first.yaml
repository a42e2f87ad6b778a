name: florida_workers_mode_first
parameters: [peak_*, solo_*, rho]
probit:
  equations:
    peak: >-
      peak_constant + peak_age_18_to_24 * age_18_to_24 + peak_full_time * full_time
      + peak_school * school + peak_no_children * no_children + peak_long_terminal_time * long_terminal_time
      + peak_long_drive * long_drive + peak_solo * solo
    solo: >-
      solo_constant + solo_lives_alone * lives_alone + solo_large_household * large_household
      + solo_several_children * several_children + solo_long_commute * long_commute + solo_school * school
      + solo_part_time_resident * part_time_resident + solo_several_cars * several_cars + solo_high_income * high_income
      + solo_short_walk * short_walk + solo_long_terminal_time * long_terminal_time
  correlation: rho
