"""A semi-Markov model whose moves depend on the borrower and on the economy."""
