# PatchTST's masked-patch pretraining, at the size of patchtst_etth1. Then, for any horizon:
#   zoo fit --config pretrain/patchtst_etth1 --model.mask_ratio 0 --model.init_from RUN/best.ckpt
model:
  class_path: PatchTST
  init_args:
    mask_ratio: 0.4
    patch_length: 12
    stride: 12  # patches that overlapped would give each other away
    d_model: 16
    n_heads: 4
    d_ff: 64
    encoder_layers: 2
    dropout: 0.2
    loss: mae
    learning_rate: 0.003
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 96
    batch_size: 16
trainer:
  max_epochs: 3
