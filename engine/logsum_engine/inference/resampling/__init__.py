"""Other samples made from the one at hand: bootstrap replicates and folds."""
