# Solved in closed form, with the penalty chosen on the validation windows.
model:
  class_path: Ridge
data:
  class_path: ETTh1
  init_args:
    lookback: 720
    horizon: 96
