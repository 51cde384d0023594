# TimeMixer (Wang et al., 2024), with Time-Series-Library's settings for ETTh1.
model:
  class_path: TimeMixer
  init_args:
    d_model: 16
    d_ff: 32
    blocks: 2
    halvings: 3
    learning_rate: 0.01
    schedule: late_halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    batch_size: 128
    calendar: [hour, weekday, day, day_of_year]
trainer:
  max_epochs: 10
patience: 0
