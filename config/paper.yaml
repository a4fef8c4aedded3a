# The paper's method. Each line is one difference from default.yaml.
codebook:
  grid: paper
beamwidth:
  method: two_step
partition:
  method: paper
exchange:
  method: history
predictor:
  method: window_gp
own_state:
  extrapolate: false
bounds:
  method: monte_carlo
  calibrate: false
flight:
  limit_turns: false
