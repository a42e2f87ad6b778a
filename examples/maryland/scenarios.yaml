# The toll is charged on the car, so those who share a ride pay half.
scenarios:
  toll_1: {cost_drive_peak: cost_drive_peak + 1, cost_shared_peak: cost_shared_peak + 0.5}
  toll_2_50: {cost_drive_peak: cost_drive_peak + 2.5, cost_shared_peak: cost_shared_peak + 1.25}
  toll_5: {cost_drive_peak: cost_drive_peak + 5, cost_shared_peak: cost_shared_peak + 2.5}
  transit_10_faster: {time_transit_peak: 0.9 * time_transit_peak}
  transit_20_faster: {time_transit_peak: 0.8 * time_transit_peak}
  transit_30_faster: {time_transit_peak: 0.7 * time_transit_peak}
