scenarios:
  peak_toll_1: {cost_drive_pm_peak: cost_drive_pm_peak + 100}
  peak_toll_5: {cost_drive_pm_peak: cost_drive_pm_peak + 500}
