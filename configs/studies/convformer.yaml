# The Convformer study's ablation at a size that a CPU affords: the published architecture and loss,
# with width 64 for 512, 4 heads for 8, Adam at 1e-3 for 1e-4, and at most 3 epochs for 10.
models:
  Informer: paper/informer_etth1
  Informer + ConvStem: paper/informer_convstem_etth1
  Informer + FAVOR+: paper/informer_favor_etth1
  Informer + decomposition: paper/informer_decomposition_etth1
  Convformer: paper/convformer_etth1
common:
  model.d_model: 64
  model.d_ff: 256
  model.n_heads: 4
  model.learning_rate: 1.0e-3
  trainer.max_epochs: 3
grid:
  data.horizon: [24, 48, 168, 336, 720]
repeat:
  - grid: {data.horizon: [24]}
    seeds: [1, 2]
reference: Informer
scores: [standardized.mse, standardized.mae, standardized.rmse, original.mape, original.mspe]
published:  # MSE and MAE in the Convformer study's draft: full size, the mean of ten runs
  Informer:
    horizon=24: [0.555, 0.546]
    horizon=48: [0.659, 0.615]
    horizon=168: [0.838, 0.714]
    horizon=336: [1.237, 0.903]
    horizon=720: [1.181, 0.870]
  Informer + ConvStem:
    horizon=24: [0.503, 0.504]
    horizon=48: [0.578, 0.548]
    horizon=168: [0.853, 0.720]
    horizon=336: [1.132, 0.861]
    horizon=720: [1.247, 0.912]
  Informer + FAVOR+:
    horizon=24: [0.525, 0.528]
    horizon=48: [0.680, 0.626]
    horizon=168: [0.889, 0.751]
    horizon=336: [1.067, 0.842]
    horizon=720: [1.090, 0.842]
  Informer + decomposition:
    horizon=24: [0.457, 0.484]
    horizon=48: [0.550, 0.541]
    horizon=168: [0.667, 0.606]
    horizon=336: [0.951, 0.746]
    horizon=720: [1.085, 0.783]
  Convformer:
    horizon=24: [0.391, 0.434]
    horizon=48: [0.419, 0.445]
    horizon=168: [0.430, 0.456]
    horizon=336: [0.460, 0.485]
    horizon=720: [0.518, 0.533]
