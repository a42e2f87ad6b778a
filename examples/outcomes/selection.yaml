# A probit with sample selection: only those who travel in the peak are seen to take the toll lane or not.
name: selection
data: {panel: person}
parameters: [p_*, d_*, sd_habit, rho]
random:
  habit: {distribution: normal, mean: 0, sd: sd_habit}
draws: {count: 100}
outcomes:
  commute:
    type: probit
    equations:
      peak: p_0 + p_weekend * weekend + p_distance * distance + habit
      toll: {index: d_0 + d_cost * cost_car, when: peak}
    correlation: rho
