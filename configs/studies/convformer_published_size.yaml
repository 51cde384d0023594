# Informer and Convformer at the published size and with the published recipe, once each.
models:
  Informer: paper/informer_etth1
  Convformer: paper/convformer_etth1
grid:
  data.horizon: [24]
reference: Informer
published:  # MSE and MAE in the Convformer study's draft, the mean of ten runs
  Informer:
    horizon=24: [0.555, 0.546]
  Convformer:
    horizon=24: [0.391, 0.434]
