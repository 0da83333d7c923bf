"""What every fit takes and gives: the training data, its noise power, the estimator and its estimate."""
