# Auto, with one set of defaults, against the best published figures.
models:
  Auto: auto_etth1
data:
  ETTh1: {data: ETTh1}
  ETTh2: {data: ETTh2}
grid:
  data.horizon: [96, 192, 336, 720]
published:  # MSE, at look-back 720
  SparseTSF:
    ETTh1 horizon=96: [0.362]
    ETTh1 horizon=192: [0.403]
    ETTh1 horizon=336: [0.434]
    ETTh1 horizon=720: [0.426]
