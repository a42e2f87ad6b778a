# Three dollars to drive into the centre from outside it, in either peak.
scenarios:
  toll:
    skims.car_cost_{period}:
      am, pm: >-
        skims.car_cost_{period}
        + 3 * (zones.district[skims.to] == 'centre' and zones.district[skims.from] != 'centre')
