# TimeXer (Wang et al., 2024), with Time-Series-Library's settings for ETTh1 at horizon 96.
model:
  class_path: TimeXer
  init_args:
    d_model: 256
    n_heads: 8
    d_ff: 2048
    encoder_layers: 1
    patch_length: 16
    dropout: 0.1
    attention_dropout: 0.1
    learning_rate: 0.0001
    schedule: late_halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    batch_size: 4
    calendar: [hour, weekday, day, day_of_year]
trainer:
  max_epochs: 10
