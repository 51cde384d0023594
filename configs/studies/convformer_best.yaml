# Convformer's recommended recipe at look-back 96, against the published figures.
models:
  Convformer: convformer_etth1
  Without reversion: {config: convformer_etth1, model.reversion: 0.0}
grid:
  data.horizon: [24, 48, 168, 336, 720]
reference: Convformer
scores: [standardized.mse, standardized.mae, val.mse]
published:  # MSE and MAE in the Convformer study's draft: full size, the mean of ten runs
  Convformer:
    horizon=24: [0.391, 0.434]
    horizon=48: [0.419, 0.445]
    horizon=168: [0.430, 0.456]
    horizon=336: [0.460, 0.485]
    horizon=720: [0.518, 0.533]
