NBEATS: {class_path: NBEATS, init_args: {hidden_size: 16, layers: 1}}
NHITS: {class_path: NHITS, init_args: {hidden_size: 16, layers: 1}}
TiDE: {class_path: TiDE, init_args: {hidden_size: 8, decoder_size: 2, temporal_size: 4}}
TSMixer: {class_path: TSMixer, init_args: {hidden_size: 8, blocks: 1}}
TSMixer-extended: {class_path: TSMixer, init_args: {hidden_size: 8, blocks: 1, extended: true}}
TimeMixer: {class_path: TimeMixer, init_args: {d_model: 4, blocks: 1, halvings: 2}}
SOFTS: {class_path: SOFTS, init_args: {d_model: 16}}
