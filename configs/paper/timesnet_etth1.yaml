# TimesNet (Wu et al., 2023), with Time-Series-Library's settings for ETTh1.
model:
  class_path: TimesNet
  init_args:
    d_model: 16
    d_ff: 32
    blocks: 2
    periods: 5
    kernels: 6
    learning_rate: 0.0001
    schedule: late_halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    calendar: [hour, weekday, day, day_of_year]
trainer:
  max_epochs: 10
