# Your own file of positive values, whose season grows with their level:
#   zoo fit --config configs/winters_csv.yaml --data.path FILE --data.horizon N
model:
  class_path: Winters
data:
  class_path: OwnData
