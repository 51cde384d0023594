# FEDformer (Zhou et al., 2022) in its Fourier form, at its published size.
model:
  class_path: FEDformer
  init_args:
    d_model: 512
    n_heads: 8
    d_ff: 2048
    encoder_layers: 2
    decoder_layers: 1
    start_token: 48
    modes: 64
    dropout: 0.05
    instance_norm: false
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
