scenarios:
  cost_up_50: {cost: 1.5 * cost}
  time_up_50:
    time_t0630: 1.5 * time_t0630
    time_t0700: 1.5 * time_t0700
    time_t0730: 1.5 * time_t0730
    time_t0800: 1.5 * time_t0800
    time_t0830: 1.5 * time_t0830
    time_t0900: 1.5 * time_t0900
    time_t0930: 1.5 * time_t0930
    time_late: 1.5 * time_late
