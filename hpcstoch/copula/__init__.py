"""A Gaussian copula: each site and season keeps its own distribution, and a latent normal process joins them."""
