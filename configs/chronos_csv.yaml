# zoo fit --config chronos_csv --data.path FILE --data.horizon N
model:
  class_path: Chronos
data:
  class_path: OwnData
