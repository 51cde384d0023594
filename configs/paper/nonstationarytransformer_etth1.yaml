# The Non-stationary Transformer (Liu et al., 2022), with Time-Series-Library's settings for ETTh1.
model:
  class_path: NonstationaryTransformer
  init_args:
    d_model: 128
    n_heads: 8
    d_ff: 2048
    encoder_layers: 2
    decoder_layers: 1
    start_token: 48
    hidden_size: 256
    dropout: 0.1
    attention_dropout: 0.1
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
