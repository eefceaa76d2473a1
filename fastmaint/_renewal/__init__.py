"""The base of every model whose life is a repeating cycle. `model` says what a policy gives it."""
