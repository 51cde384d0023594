# A small PatchDecoder from scratch; finetune_csv, which starts from tiny-1, is the better choice.
#   zoo fit --config patchdecoder_csv --data.path FILE --data.horizon N
model:
  class_path: PatchDecoder
  init_args:
    d_model: 64
    n_heads: 2
    d_ff: 128
    decoder_layers: 2
    head_layers: 1
    learning_rate: 3.0e-3
    schedule: cosine
data:
  class_path: OwnData
trainer:
  max_epochs: 10
  limit_train_batches: 50  # on a long file, an epoch is a fresh sample of the windows
  gradient_clip_val: 1.0
