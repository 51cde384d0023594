# The five variants of the Convformer study at the published size, at its five horizons.
# One seed and one epoch stand for ten of each, in mixed precision, so that a CPU core with bf16
# instructions ends in about four hours.
models:
  Informer: paper/informer_etth1
  Informer + ConvStem: paper/informer_convstem_etth1
  Informer + FAVOR+: paper/informer_favor_etth1
  Informer + decomposition: paper/informer_decomposition_etth1
  Convformer: paper/convformer_etth1
common:
  trainer.max_epochs: 1
  trainer.precision: bf16-mixed
grid:
  data.horizon: [24, 48, 168, 336, 720]
reference: Informer
published:  # MSE and MAE in the Convformer study's draft, the mean of ten runs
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
