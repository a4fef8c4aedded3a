# Aim by signal strength, with a radio that reads every slot. Stack it: --config gps,feedback
feedback:
  rate: 100
