# zoo fit --config zeroshot_csv --data.path FILE --data.horizon N
model:
  class_path: ZeroShot
data:
  class_path: OwnData
