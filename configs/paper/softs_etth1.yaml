# SOFTS (Han et al., 2024), with its authors' settings for ETTh1. Our cosine begins with a warm-up.
model:
  class_path: SOFTS
  init_args:
    d_model: 256
    d_core: 256
    d_ff: 256
    encoder_layers: 1
    learning_rate: 0.0003
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    calendar: [hour, weekday, day, day_of_year]
trainer:
  max_epochs: 20
