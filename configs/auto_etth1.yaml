# The budget is ample, so that the result does not depend on the machine's speed.
model:
  class_path: Auto
  init_args:
    time_budget: 280
data:
  class_path: ETTh1
  init_args:
    lookback: 720
    horizon: 96
