# The hours of a day: which activities a person takes up, and for how long (MDCEV).
name: time_use
parameters: [b_*, gamma_*, sigma]
outcomes:
  day:
    type: mdcev
    alternatives: [home, work, shopping, leisure]
    outside: home
    quantity: hours_{alt}
    budget: 24
    constants: home
    utility:
      work: b_weekend * weekend
      leisure: b_income * income
    gamma: gamma_{alt}
    sigma: sigma
