"""The blocks of N-BEATS, N-HiTS, TiDE, TSMixer, TFT and TCN."""
