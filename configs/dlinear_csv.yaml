# Your own file:  zoo fit --config configs/dlinear_csv.yaml --data.path FILE --data.horizon N
# Any model can take DLinear's place:  --model PatchTST
model:
  class_path: DLinear
data:
  class_path: OwnData
trainer:
  max_epochs: 30
  limit_train_batches: 500  # on a long file, an epoch is a fresh sample of the windows
