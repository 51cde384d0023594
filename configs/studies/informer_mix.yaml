# Informer with and without the mixing of heads, at the size and settings of studies/convformer.
models:
  Informer: paper/informer_etth1
  Informer, mixed: {config: paper/informer_etth1, model.mix: true}
common:
  model.d_model: 64
  model.d_ff: 256
  model.n_heads: 4
  model.learning_rate: 1.0e-3
  trainer.max_epochs: 3
grid:
  data.horizon: [24]
seeds: [0, 1, 2]
reference: Informer
