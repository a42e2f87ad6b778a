scenarios:
  cost_up_50: {cost: 1.5 * cost}
  time_up_50:
    time_{alt}: {not early: "1.5 * time_{alt}"}
