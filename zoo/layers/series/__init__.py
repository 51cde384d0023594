"""Operations on whole series: decomposition, instance normalisation and masked statistics."""
