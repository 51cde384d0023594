# The Convformer study's third ablation: Informer with the decomposing encoder and decoder.
model:
  class_path: Informer
  init_args:
    decomposition: true
    moving_average: 25
    factor: 5
    mix: true
    d_model: 512
    n_heads: 8
    d_ff: 2048
    encoder_layers: 2
    decoder_layers: 1
    start_token: 48
    dropout: 0.05
    attention_dropout: 0.05
    instance_norm: false
    loss: mse
    learning_rate: 1.0e-4
    schedule: halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 32
    calendar: [hour, weekday, day, day_of_year]
trainer:
  max_epochs: 10
patience: 3
