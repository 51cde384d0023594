# A compact Non-stationary Transformer, whose decoder corrects a seasonal first guess.
model:
  class_path: NonstationaryTransformer
  init_args:
    d_model: 16
    start_token: 24
    placeholder: season
    learning_rate: 0.003
    loss: mae
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 16
    calendar: [hour, weekday]
trainer:
  max_steps: 400
