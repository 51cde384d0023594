model:
  class_path: PatchDecoder
  init_args:
    d_model: 4
    n_heads: 1
    d_ff: 4
data:
  class_path: OwnData
  init_args:
    path: history.csv
    lookback: 21
    horizon: 3
    targets:
    - y
trainer:
  max_epochs: 1
